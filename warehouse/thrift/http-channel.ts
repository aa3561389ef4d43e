import { Agent, type IncomingMessage, type OutgoingHttpHeaders, request } from 'node:http';
import { type Channel, LinkError } from './channel';
import { unlessAborted, withDeadline } from './deadline';
import { ANONYMOUS, type Endpoint, type HttpOptions } from './endpoint';
import { KERBEROS_REMEDY, negotiateHeader } from './kerberos';
import { MessageReader } from './message-reader';
import { PASSWORD_REMEDY } from './sasl';
import { DIAL_MS, describeSocketError, openSocket } from './socket';
import { wrongTransport } from './wrong-transport';

const THRIFT_HEADERS = {
  'content-type': 'application/x-thrift',
  accept: 'application/x-thrift',
  // A server with its XSRF filter on wants these to be present, with any value.
  'x-xsrf-header': 'true',
  'x-csrf-token': 'true',
};

/** Thrift as one POST a call, over one socket that is kept alive, and replaced when the server closes it. */
export class HttpChannel implements Channel {
  private readonly closed = new AbortController();
  private readonly agent = new Agent({ keepAlive: true, maxSockets: 1 });

  constructor(
    private readonly endpoint: Endpoint,
    private readonly http: HttpOptions,
  ) {
    // Our own socket, so that both transports verify TLS in the same place.
    const createConnection = (_options: unknown, done: (error: unknown, socket?: unknown) => void): void => {
      withDeadline(DIAL_MS, this.closed.signal, (signal) => openSocket(endpoint, signal)).then(
        (socket) => done(null, socket),
        done,
      );
    };
    Object.assign(this.agent, { createConnection });
  }

  get isOpen(): boolean {
    return !this.closed.signal.aborted;
  }

  async exchange(body: Buffer): Promise<Buffer> {
    try {
      return await unlessAborted(this.closed.signal, this.post(body));
    } catch (error) {
      this.destroy();
      throw explain(error as Error);
    }
  }

  destroy(reason: Error = new LinkError('socket', 'the connection was closed')): void {
    this.closed.abort(reason);
    this.agent.destroy();
  }

  private async post(body: Buffer): Promise<Buffer> {
    const { host, port } = this.endpoint;
    const headers = await this.headers();
    this.closed.signal.throwIfAborted();
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request({ host, port, path: this.http.path, method: 'POST', headers, agent: this.agent }, resolve)
        .on('error', reject)
        .end(body);
    });
    // A redirect is not followed: it would take the password to a host that the user did not name.
    if (response.statusCode !== 200) throw this.refusal(response);
    this.keepCookies(response);
    const reader = new MessageReader();
    let reply: Buffer | undefined;
    for await (const piece of response) reply ??= reader.push(piece);
    if (!reply) throw new LinkError('transport', 'its answer is cut short');
    return reply;
  }

  /** The login goes with every request. A server that finds its cookie valid does not check it again. */
  private async headers(): Promise<OutgoingHttpHeaders> {
    const { login, host } = this.endpoint;
    const headers: OutgoingHttpHeaders = { ...THRIFT_HEADERS };
    if (login.method === 'kerberos') headers.authorization = await negotiateHeader(login.principal, host);
    if (login.method === 'plain') {
      headers.authorization = `Basic ${Buffer.from(`${login.user}:${login.password || ANONYMOUS}`).toString('base64')}`;
    }
    const cookies = [...this.http.cookies].map(([name, value]) => `${name}=${value}`);
    if (cookies.length > 0) headers.cookie = cookies.join('; ');
    return { ...headers, ...this.http.headers };
  }

  private keepCookies({ headers }: IncomingMessage): void {
    for (const cookie of headers['set-cookie'] ?? []) {
      const [, name, value = ''] = /^\s*([^=;\s]+)=([^;]*)/.exec(cookie) ?? [];
      if (name !== undefined && name !== this.http.unwantedCookie) this.http.cookies.set(name, value);
    }
  }

  private refusal({ statusCode: status = 0, headers }: IncomingMessage): LinkError {
    const answer = `it answered HTTP ${status}`;
    if (status === 401 || status === 403) {
      if (this.endpoint.login.method === 'kerberos') return new LinkError('login', answer, KERBEROS_REMEDY);
      const orKerberos = ' If it uses Kerberos, run kinit and add ;principal=hive/_HOST@YOUR.REALM to the URL.';
      const offersKerberos = /negotiate/i.test(headers['www-authenticate'] ?? '');
      return new LinkError('login', answer, PASSWORD_REMEDY + (offersKerberos ? orKerberos : ''));
    }
    if (status >= 502)
      return new LinkError('transport', answer, 'Check that the server behind the gateway is running.');
    return new LinkError('transport', answer, 'Check httpPath in the URL: it is usually cliservice.');
  }
}

/** `rawPacket` is what Node's HTTP parser could not read. */
function explain(error: NodeJS.ErrnoException & { rawPacket?: Buffer }): Error {
  if (error.rawPacket) return wrongTransport(error.rawPacket);
  return typeof error.code === 'string' ? new LinkError('socket', describeSocketError(error)) : error;
}
