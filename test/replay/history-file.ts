import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { temporal } from '@temporalio/proto';

const { History } = temporal.api.history.v1;

/** Protobuf, not JSON: the SDK's JSON reader breaks when npm installs two versions of protobufjs. */
export function writeHistory(file: string, history: temporal.api.history.v1.IHistory): void {
  writeFileSync(file, gzipSync(History.encode(history).finish()));
}

export function readHistory(file: string): temporal.api.history.v1.History {
  return History.decode(gunzipSync(readFileSync(file)));
}
