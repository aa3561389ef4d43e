// The three ZooKeeper calls that discovery needs. node-zookeeper-client is not used for them: it throws from its
// socket handlers on an answer that it cannot read, which ends the process, and it reconnects for ever.
import { ByteStream } from './byte-stream';
import { LinkError } from './channel';
import { onAbort } from './deadline';
import type { Address } from './jdbc-url';
import { lengthOf } from './sasl';
import { openSocket } from './socket';

const CALL = { getData: 4, getChildren: 8, close: -11 } as const;
const ERROR = { noNode: -101, noAuth: -102 } as const;
const SESSION_TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 4 * 1024 * 1024;
/** Call number, transaction id and error code. */
const REPLY_HEADER_BYTES = 16;

/** The content of each child of a node, by name. Empty where the node does not exist. */
export async function readChildren(node: Address, path: string, signal: AbortSignal): Promise<Map<string, string>> {
  const stream = new ByteStream(await openSocket(node, signal));
  try {
    return await onAbort(signal, (reason) => stream.destroy(reason), converse(stream, path));
  } catch (error) {
    throw error instanceof LinkError || signal.aborted ? error : notZooKeeper();
  } finally {
    stream.destroy();
  }
}

async function converse(stream: ByteStream, path: string): Promise<Map<string, string>> {
  // Protocol version and last transaction seen; the timeout; no session id, and a blank session password.
  await exchange(stream, Buffer.alloc(12), int(SESSION_TIMEOUT_MS), Buffer.alloc(8), int(16), Buffer.alloc(16));
  let calls = 0;
  const read = async (call: number, nodePath: string): Promise<Buffer | undefined> => {
    const [name, noWatch] = [Buffer.from(nodePath), Buffer.of(0)];
    const reply = await exchange(stream, int(++calls), int(call), lengthOf(name), name, noWatch);
    const error = reply.readInt32BE(REPLY_HEADER_BYTES - 4);
    if (error === 0) return reply.subarray(REPLY_HEADER_BYTES);
    if (error === ERROR.noNode) return undefined;
    const problem = error === ERROR.noAuth ? `it lets nobody read ${path} without a login` : `it gave error ${error}`;
    throw new LinkError('discovery', problem, "List the servers' own addresses in the URL instead.");
  };

  const children = new Map<string, string>();
  const list = await read(CALL.getChildren, path);
  for (const name of list ? readTexts(list.subarray(4), list.readInt32BE()) : []) {
    // A server may leave between the two calls.
    const data = await read(CALL.getData, `${path}/${name}`);
    if (data) children.set(name, readTexts(data, 1).join());
  }
  await exchange(stream, int(++calls), int(CALL.close)).catch(() => {});
  return children;
}

async function exchange(stream: ByteStream, ...parts: Buffer[]): Promise<Buffer> {
  const request = Buffer.concat(parts);
  stream.write(lengthOf(request), request);
  const length = (await stream.read(4)).readUInt32BE();
  if (length > MAX_REPLY_BYTES) throw notZooKeeper();
  return stream.read(length);
}

function readTexts(bytes: Buffer, count: number): string[] {
  const texts: string[] = [];
  for (let offset = 0; texts.length < count; ) {
    // A length of -1 stands for null.
    const end = offset + 4 + Math.max(0, bytes.readInt32BE(offset));
    texts.push(bytes.toString('utf8', offset + 4, end));
    offset = end;
  }
  return texts;
}

function int(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

function notZooKeeper(): LinkError {
  const remedy = "With serviceDiscoveryMode=zooKeeper, the URL's hosts are ZooKeeper's, usually on port 2181.";
  return new LinkError('discovery', "its answer is not ZooKeeper's", remedy);
}
