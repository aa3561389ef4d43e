// The numbers are those of parquet.thrift.
import { isAtLeast } from '../../../model/release';
import { Struct } from './compact-protocol';
import { byteSql, Cursor, type Footer, type ParquetTimestamps, SPARK_VERSION } from './footer';

const FILE = { schema: 2, rowGroups: 4, metadata: 5 };
const ELEMENT = { type: 1, repetition: 3, name: 4, children: 5, converted: 6, scale: 7, precision: 8, logical: 10 };
const REPEATED = 2;
const CODECS = ['uncompressed', 'snappy', 'gzip', 'lzo', 'brotli', 'lz4', 'zstd', 'lz4_raw'];
const PHYSICAL = ['boolean', 'int', 'bigint', 'timestamp(9)', 'float', 'double', 'binary', 'fixed-length binary'];
const CONVERTED: Record<number, string> = {
  0: 'string',
  1: 'map',
  2: 'map',
  3: 'list',
  5: 'decimal',
  6: 'date',
  9: 'timestamp(3)',
  10: 'timestamp(6)',
  15: 'tinyint',
  16: 'smallint',
  17: 'int',
  18: 'bigint',
};
const LOGICAL_TIMESTAMP = 8;
const TIMESTAMPS: Record<string, ParquetTimestamps> = {
  'timestamp(9)': 'INT96',
  'timestamp(6)': 'TIMESTAMP_MICROS',
  'timestamp(3)': 'TIMESTAMP_MILLIS',
};

interface Node {
  element: Struct;
  children: Node[];
}

/** A file ends with its footer, the footer's length in four bytes, and `PAR1`. */
export const PARQUET_TAIL_SQL = `8 + ${[0, 1, 2].map((place) => `${byteSql(8 - place)} * ${256 ** place}`).join(' + ')}`;

/** Throws for anything but a plain Parquet file. */
export function readParquetFooter(tail: Buffer): Footer {
  if (tail.subarray(-4).toString() !== 'PAR1') throw new RangeError('It is not a Parquet file.');
  const file = new Struct(new Cursor(tail.subarray(-8 - tail.readUInt32LE(tail.length - 8), -8)));
  const elements = file.structs(FILE.schema);
  const root = takeNode([...elements]);
  const fields = root.children.flatMap((node) => fieldsOf(node, nameOf(node)));
  const metadata = new Map(file.structs(FILE.metadata).map((entry) => [entry.text(1), entry.text(2)]));
  const codec = file.structs(FILE.rowGroups)[0]?.structs(1)[0]?.struct(3)?.number(4);
  return {
    fields,
    codec: codec === undefined ? undefined : (CODECS[codec] ?? `codec${codec}`),
    writer: nameOf(root) === 'spark_schema' ? 'spark' : writerOfOther(root, metadata),
    sparkCalendar:
      isAtLeast(metadata.get(SPARK_VERSION) ?? '', '3.1') &&
      !metadata.has('org.apache.spark.legacyDateTime') &&
      !metadata.has('org.apache.spark.legacyINT96'),
    timestamps: fields.flatMap(([, type]) => TIMESTAMPS[type] ?? []),
    hiveLayout: elements.some(hasHiveLayout),
  };
}

function writerOfOther(root: Node, metadata: Map<string, string>): Footer['writer'] {
  if (metadata.has(SPARK_VERSION)) return 'spark';
  return nameOf(root) === 'hive_schema' ? 'hive' : 'other';
}

function hasHiveLayout(element: Struct): boolean {
  const isShortDecimal = annotationOf(element) === 'decimal' && (element.number(ELEMENT.precision) ?? 0) <= 18;
  if (isShortDecimal) return element.number(ELEMENT.type) === PHYSICAL.indexOf('fixed-length binary');
  return element.number(ELEMENT.repetition) === REPEATED && element.text(ELEMENT.name) === 'bag';
}

/** The schema is a tree, listed depth first. */
function takeNode(elements: Struct[]): Node {
  const element = elements.shift();
  if (!element) throw new RangeError('The schema ends too soon.');
  const children: Node[] = [];
  while (children.length < (element.number(ELEMENT.children) ?? 0)) children.push(takeNode(elements));
  return { element, children };
}

function nameOf({ element }: Node): string {
  return element.text(ELEMENT.name);
}

/** A repeated field that no list or map encloses is a list by itself. */
function fieldsOf(node: Node, path: string): Footer['fields'] {
  return valuesOf(node, node.element.number(ELEMENT.repetition) === REPEATED ? `${path}[]` : path);
}

function valuesOf({ element, children }: Node, path: string): Footer['fields'] {
  const [entry] = children;
  if (!entry) return [[path, typeOf(element)]];
  const annotation = annotationOf(element);
  if (annotation === 'map') {
    return entry.children.flatMap((part, index) => fieldsOf(part, `${path}[${index === 0 ? 'key' : 'value'}]`));
  }
  if (annotation !== 'list') return children.flatMap((child) => fieldsOf(child, `${path}.${nameOf(child)}`));
  // Old writers repeat the item itself, and newer ones a wrapper around it.
  const [item, another] = entry.children;
  const isWrapper = item && !another && !/^array$|_tuple$/.test(nameOf(entry));
  return isWrapper ? fieldsOf(item, `${path}[]`) : valuesOf(entry, `${path}[]`);
}

/** Times, UUIDs, unsigned numbers and the like get a name that no table's type equals. */
function annotationOf(element: Struct): string | undefined {
  const [converted, logical] = [element.number(ELEMENT.converted), element.struct(ELEMENT.logical)];
  const timestamp = logical?.struct(LOGICAL_TIMESTAMP);
  if (timestamp) {
    const digits = 3 * (timestamp.struct(2)?.choice ?? 0);
    if (digits === 9) return 'timestamp in nanoseconds';
    return timestamp.isTrue(1) ? `timestamp(${digits})` : 'timestamp_ntz';
  }
  if (converted !== undefined) return CONVERTED[converted] ?? `Parquet's converted type ${converted}`;
  return logical && `Parquet's logical type ${logical.choice}`;
}

function typeOf(element: Struct): string {
  const type = annotationOf(element) ?? PHYSICAL[element.number(ELEMENT.type) ?? -1] ?? 'struct';
  if (type !== 'decimal') return type;
  return `decimal(${element.number(ELEMENT.precision)},${element.number(ELEMENT.scale) ?? 0})`;
}
