// Thrift's binary encoding, in the shape that hive-driver's generated code calls. It stands in for the `thrift`
// package's own, which rounds 64-bit integers, copies every value and recurses without limit on unknown fields.

export const TYPE = { stop: 0, string: 11, struct: 12, map: 13, set: 14, list: 15 } as const;
/** Bytes taken by bool, byte, double, i16, i32 and i64, by type id. */
const FIXED_WIDTH: Readonly<Record<number, number>> = { 2: 1, 3: 1, 4: 8, 6: 2, 8: 4, 10: 8 };
export const VERSION_1 = 0x8001;
const MAX_DEPTH = 64;

export class BinaryWriter {
  constructor(private readonly output: { chunks: Buffer[] }) {}

  writeMessageBegin(name: string, type: number, sequence: number): void {
    this.put(2).writeUInt16BE(VERSION_1);
    this.writeI16(type);
    this.writeString(name);
    this.writeI32(sequence);
  }
  writeFieldBegin(_name: string, type: number, id: number): void {
    this.writeByte(type);
    this.writeI16(id);
  }
  writeFieldStop(): void {
    this.writeByte(TYPE.stop);
  }
  writeMapBegin(keyType: number, valueType: number, size: number): void {
    this.writeByte(keyType);
    this.writeByte(valueType);
    this.writeI32(size);
  }
  writeBool(value: boolean): void {
    this.writeByte(value ? 1 : 0);
  }
  writeByte(value: number): void {
    this.put(1).writeInt8(value);
  }
  writeI16(value: number): void {
    this.put(2).writeInt16BE(value);
  }
  writeI32(value: number): void {
    this.put(4).writeInt32BE(value);
  }
  /** The generated code's defaults are `Int64` objects, which convert to numbers. */
  writeI64(value: number | { valueOf(): number }): void {
    this.put(8).writeBigInt64BE(BigInt(value.valueOf()));
  }
  writeString(value: string): void {
    this.writeBinary(Buffer.from(value));
  }
  writeBinary(value: Buffer): void {
    this.writeI32(value.length);
    this.output.chunks.push(value);
  }
  // The encoding has no bytes for these marks.
  writeMessageEnd(): void {}
  writeStructBegin(): void {}
  writeStructEnd(): void {}
  writeFieldEnd(): void {}
  writeMapEnd(): void {}

  private put(length: number): Buffer {
    const bytes = Buffer.alloc(length);
    this.output.chunks.push(bytes);
    return bytes;
  }
}

/** Reads one whole message. Throws where it is cut short or malformed. */
export class BinaryReader {
  private offset = 0;

  constructor(private readonly bytes: Buffer) {}

  readMessageBegin(): { name: string; type: number; sequence: number } {
    if (this.bytes.readUInt16BE(this.take(2)) !== VERSION_1) throw new RangeError('not a Thrift message');
    return { type: this.readI16(), name: this.readString(), sequence: this.readI32() };
  }
  readFieldBegin(): { ftype: number; fid: number } {
    const ftype = this.readByte();
    return { ftype, fid: ftype === TYPE.stop ? 0 : this.readI16() };
  }
  readMapBegin(): { ktype: number; vtype: number; size: number } {
    return { ktype: this.readByte(), vtype: this.readByte(), size: this.readI32() };
  }
  readListBegin(): { etype: number; size: number } {
    return { etype: this.readByte(), size: this.readI32() };
  }
  readBool(): boolean {
    return this.readByte() !== 0;
  }
  readByte(): number {
    return this.bytes.readInt8(this.take(1));
  }
  readI16(): number {
    return this.bytes.readInt16BE(this.take(2));
  }
  readI32(): number {
    return this.bytes.readInt32BE(this.take(4));
  }
  readI64(): bigint {
    return this.bytes.readBigInt64BE(this.take(8));
  }
  readDouble(): number {
    return this.bytes.readDoubleBE(this.take(8));
  }
  readString(): string {
    return this.bytes.toString('utf8', this.take(this.readI32()), this.offset);
  }
  readBinary(): Buffer {
    return this.bytes.subarray(this.take(this.readI32()), this.offset);
  }
  readMessageEnd(): void {}
  readStructBegin(): void {}
  readStructEnd(): void {}
  readFieldEnd(): void {}
  readMapEnd(): void {}
  readListEnd(): void {}

  skip(type: number): void {
    const cursor = { bytes: this.bytes, length: this.bytes.length, offset: this.offset };
    if (!skipValue(cursor, type).next().done) throw new RangeError('the message is cut short');
    this.offset = cursor.offset;
  }

  /** Moves past `length` bytes, and returns where they start. */
  private take(length: number): number {
    if (length < 0 || this.offset + length > this.bytes.length) throw new RangeError('the message is cut short');
    this.offset += length;
    return this.offset - length;
  }
}

/** A position in bytes that may still be arriving: only the first `length` are there. */
export interface Cursor {
  bytes: Buffer;
  length: number;
  offset: number;
}

/** Moves the cursor past one value, and pauses wherever it needs bytes that have not arrived. */
export function* skipValue(cursor: Cursor, type: number, depth = 0): Generator<void, void> {
  if (depth > MAX_DEPTH) throw new RangeError('the message is nested too deeply');
  const width = FIXED_WIDTH[type];
  if (width !== undefined) {
    yield* advance(cursor, width);
  } else if (type === TYPE.string) {
    yield* advance(cursor, yield* readSize(cursor));
  } else if (type === TYPE.struct) {
    for (let field = yield* readType(cursor); field !== TYPE.stop; field = yield* readType(cursor)) {
      yield* advance(cursor, 2);
      yield* skipValue(cursor, field, depth + 1);
    }
  } else if (type === TYPE.map) {
    const [key, value] = [yield* readType(cursor), yield* readType(cursor)];
    for (let left = yield* readSize(cursor); left > 0; left--) {
      yield* skipValue(cursor, key, depth + 1);
      yield* skipValue(cursor, value, depth + 1);
    }
  } else if (type === TYPE.list || type === TYPE.set) {
    yield* skipList(cursor, depth);
  } else {
    throw new RangeError(`unknown Thrift type ${type}`);
  }
}

/** A result's columns are long lists of numbers or strings, so those two cost no generator for each item. */
function* skipList(cursor: Cursor, depth: number): Generator<void, void> {
  const type = yield* readType(cursor);
  const size = yield* readSize(cursor);
  const width = FIXED_WIDTH[type];
  if (width !== undefined) return yield* advance(cursor, width * size);
  for (let left = size; left > 0; left--) {
    const room = cursor.length - cursor.offset - 4;
    const length = type === TYPE.string && room >= 0 ? cursor.bytes.readUInt32BE(cursor.offset) : Infinity;
    if (length <= room) cursor.offset += 4 + length;
    else yield* skipValue(cursor, type, depth + 1);
  }
}

export function* advance(cursor: Cursor, count: number): Generator<void, void> {
  while (cursor.offset + count > cursor.length) yield;
  cursor.offset += count;
}

function* readType(cursor: Cursor): Generator<void, number> {
  yield* advance(cursor, 1);
  return cursor.bytes.readUInt8(cursor.offset - 1);
}

function* readSize(cursor: Cursor): Generator<void, number> {
  yield* advance(cursor, 4);
  return cursor.bytes.readUInt32BE(cursor.offset - 4);
}
