// The numbers are those of orc_proto.proto.
import { inflateRawSync } from 'node:zlib';
import { isAtLeast } from '../../../model/release';
import { byteSql, Cursor, type Footer, SPARK_VERSION } from './footer';

const POSTSCRIPT = { footerLength: 1, codec: 2, magic: 8000 };
const FOOTER = { types: 4, metadata: 5, rows: 6, calendar: 11 };
const TYPE = { kind: 1, children: 2, names: 3, length: 4, precision: 5, scale: 6, attributes: 7 };
const PROLEPTIC = 2;
const CODECS = ['none', 'zlib', 'snappy', 'lzo', 'lz4', 'zstd', 'brotli'];
const KINDS = [
  ...['boolean', 'tinyint', 'smallint', 'int', 'bigint', 'float', 'double', 'string', 'binary', 'timestamp(9)'],
  ...['list', 'map', 'struct', 'union', 'decimal', 'date', 'varchar', 'char', 'timestamp with local time zone'],
];

const DECOMPRESS: Record<string, (bytes: Buffer) => Uint8Array> = {
  zlib: (bytes) => inflateRawSync(bytes),
  snappy: (bytes) => (require('snappyjs') as { uncompress(bytes: Buffer): Buffer }).uncompress(bytes),
  zstd: (bytes) => (require('fzstd') as typeof import('fzstd')).decompress(bytes),
};

/** A protocol buffer, read without its definition: the values of each field, by its number. */
type Message = Map<number, (number | Buffer)[]>;

/** A file ends with its footer, a postscript that starts with the footer's length, and the postscript's length. */
export const ORC_TAIL_SQL = ((): string => {
  const [low, middle, high] = [0, 1, 2].map((place) => byteSql(`CAST(${byteSql(1)} AS INT) - ${place}`));
  const above = `if(${low} < 128, 0, ${middle} % 128 + if(${middle} < 128, 0, ${high} * 128))`;
  return `1 + ${byteSql(1)} + ${low} % 128 + 128 * ${above}`;
})();

/** Throws for anything but an ORC file in a codec that can be read here. */
export function readOrcFooter(tail: Buffer): Footer {
  const end = -1 - tail.readUInt8(tail.length - 1);
  const postscript = readMessage(tail.subarray(end, -1));
  if (String(postscript.get(POSTSCRIPT.magic)) !== 'ORC') throw new RangeError('It is not an ORC file.');
  const codec = CODECS[numberOf(postscript, POSTSCRIPT.codec)] ?? 'unknown';
  const stored = tail.subarray(end - numberOf(postscript, POSTSCRIPT.footerLength), end);
  const footer = readMessage(codec === 'none' ? stored : decompress(stored, codec));
  const spark = pairsOf(footer, FOOTER.metadata).get(SPARK_VERSION);
  return {
    fields: fieldsOf(buffersOf(footer, FOOTER.types).map(readMessage), 0, ''),
    codec: numberOf(footer, FOOTER.rows) > 0 ? codec : undefined,
    writer: spark ? 'spark' : 'other',
    sparkCalendar: isAtLeast(spark ?? '', '3.1') && numberOf(footer, FOOTER.calendar) !== PROLEPTIC,
  };
}

function fieldsOf(types: Message[], id: number, path: string): Footer['fields'] {
  const type = types[id];
  if (!type) throw new RangeError('The schema ends too soon.');
  const kind = KINDS[numberOf(type, TYPE.kind)] ?? 'unknown';
  const below = (pathOf: (index: number) => string): Footer['fields'] =>
    childrenOf(type).flatMap((child, index) => fieldsOf(types, child, pathOf(index)));
  switch (kind) {
    case 'struct':
      return below((index) => `${path && `${path}.`}${buffersOf(type, TYPE.names)[index]}`);
    case 'list':
      return below(() => `${path}[]`);
    case 'map':
      return below((index) => `${path}[${index === 0 ? 'key' : 'value'}]`);
    case 'decimal':
      return [[path, `decimal(${numberOf(type, TYPE.precision)},${numberOf(type, TYPE.scale)})`]];
    case 'varchar':
    case 'char':
      return [[path, `${kind}(${numberOf(type, TYPE.length)})`]];
    default: {
      const isZoneless = pairsOf(type, TYPE.attributes).get('spark.sql.catalyst.type') === 'timestamp_ntz';
      return [[path, isZoneless ? 'timestamp_ntz' : kind]];
    }
  }
}

/** Writers pack them into one value, or give each its own. */
function childrenOf(type: Message): number[] {
  return (type.get(TYPE.children) ?? []).flatMap((value) => {
    if (typeof value === 'number') return value;
    const ids: number[] = [];
    for (const cursor = new Cursor(value); !cursor.isAtEnd; ) ids.push(cursor.varint());
    return ids;
  });
}

/** Each chunk starts with its length, doubled, and one more where it is stored as it is. */
function decompress(stored: Buffer, codec: string): Buffer {
  const chunks: Uint8Array[] = [];
  for (const cursor = new Cursor(stored); !cursor.isAtEnd; ) {
    const header = cursor.bytes(3).readUIntLE(0, 3);
    const bytes = cursor.bytes(header >> 1);
    const chunk = header & 1 ? bytes : DECOMPRESS[codec]?.(bytes);
    if (!chunk) throw new RangeError(`Its codec is ${codec}.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function readMessage(bytes: Buffer): Message {
  const message: Message = new Map();
  for (const cursor = new Cursor(bytes); !cursor.isAtEnd; ) {
    const tag = cursor.varint();
    const [field, wire] = [Math.floor(tag / 8), tag % 8];
    const values = message.get(field) ?? [];
    values.push(wire === 0 ? cursor.varint() : cursor.bytes(wire === 2 ? cursor.varint() : wire === 1 ? 8 : 4));
    message.set(field, values);
  }
  return message;
}

function numberOf(message: Message, field: number): number {
  return Number(message.get(field)?.[0] ?? 0);
}

function buffersOf(message: Message, field: number): Buffer[] {
  return (message.get(field) ?? []) as Buffer[];
}

function pairsOf(message: Message, field: number): Map<string, string> {
  const pairs = buffersOf(message, field).map(readMessage);
  return new Map(pairs.map((pair) => [String(pair.get(1)), String(pair.get(2))]));
}
