/** One logged-in connection. It carries one request at a time, as the servers answer in order. */
export interface Channel {
  /** Sends one Thrift message and resolves with the reply. A failure leaves the channel closed. */
  exchange(request: Buffer): Promise<Buffer>;
  readonly isOpen: boolean;
  /** Frees the socket. An exchange that is under way rejects with the reason. */
  destroy(reason?: Error): void;
}

/** The steps to a session, in order. */
export type Link = 'discovery' | 'socket' | 'tls' | 'transport' | 'login';

/** A connection failed. The message is a clause about the server, such as "it refused the connection". */
export class LinkError extends Error {
  override readonly name: string = 'LinkError';

  constructor(
    readonly link: Link,
    message: string,
    readonly remedy?: string,
  ) {
    super(message);
  }
}
