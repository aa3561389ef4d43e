import type { Socket } from 'node:net';
import { LinkError } from './channel';
import { describeSocketError } from './socket';

/** A socket to read with `await`. Once it has ended, every read past its last byte rejects. */
export class ByteStream {
  private readonly pieces: Buffer[] = [];
  private failure: Error | undefined;
  private wake: (() => void) | undefined;

  constructor(private readonly socket: Socket) {
    socket.on('data', (piece: Buffer) => {
      this.pieces.push(piece);
      this.wake?.();
    });
    socket.on('error', (error) => this.destroy(new LinkError('socket', describeSocketError(error))));
    for (const event of ['end', 'close']) {
      socket.on(event, () => this.destroy(new LinkError('socket', 'it closed the connection')));
    }
    // Each call's deadline keeps the process alive, so an idle connection need not.
    socket.unref();
  }

  get isOpen(): boolean {
    return this.failure === undefined;
  }

  write(...parts: Buffer[]): void {
    if (this.failure) throw this.failure;
    this.socket.write(Buffer.concat(parts));
  }

  /** At least one byte, and at most `limit`. */
  async readSome(limit = Infinity): Promise<Buffer> {
    for (;;) {
      const piece = this.pieces.shift();
      if (piece) {
        if (piece.length <= limit) return piece;
        this.pieces.unshift(piece.subarray(limit));
        return piece.subarray(0, limit);
      }
      if (this.failure) throw this.failure;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
  }

  async read(count: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (let left = count; left > 0; ) {
      const part = await this.readSome(left);
      parts.push(part);
      left -= part.length;
    }
    return Buffer.concat(parts);
  }

  destroy(reason: Error = new LinkError('socket', 'the connection was closed')): void {
    this.failure ??= reason;
    this.socket.destroy();
    this.wake?.();
  }
}
