import { advance, type Cursor, skipValue, TYPE, VERSION_1 } from './binary-protocol';
import { LinkError } from './channel';
import { wrongTransport } from './wrong-transport';

const MAX_REPLY_BYTES = 256 * 1024 * 1024;

/**
 * Collects one Thrift message from pieces of any size. Without SASL nothing announces a message's length, so its end
 * is found by walking its structure, once, as the bytes arrive.
 */
export class MessageReader {
  private readonly cursor: Cursor = { bytes: Buffer.allocUnsafe(1024), length: 0, offset: 0 };
  private readonly walk = walkMessage(this.cursor);

  /** Returns the message once it is whole. */
  push(piece: Buffer): Buffer | undefined {
    const { cursor } = this;
    const length = cursor.length + piece.length;
    if (length > MAX_REPLY_BYTES) throw new LinkError('transport', 'it sent a reply of over 256 MB', 'Select less.');
    if (length > cursor.bytes.length) {
      const larger = Buffer.allocUnsafe(Math.max(length, 2 * cursor.bytes.length));
      cursor.bytes.copy(larger, 0, 0, cursor.length);
      cursor.bytes = larger;
    }
    cursor.length += piece.copy(cursor.bytes, cursor.length);
    return this.walk.next().done ? cursor.bytes.subarray(0, cursor.offset) : undefined;
  }
}

function* walkMessage(cursor: Cursor): Generator<void, void> {
  yield* advance(cursor, 4);
  if (cursor.bytes.readUInt16BE(0) !== VERSION_1) throw wrongTransport(cursor.bytes);
  yield* skipValue(cursor, TYPE.string);
  yield* advance(cursor, 4);
  yield* skipValue(cursor, TYPE.struct);
}
