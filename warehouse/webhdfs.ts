import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import { userInfo } from 'node:os';
import { BackfillError } from '../model/errors';
import { printable } from '../model/text';
import { percentDecode } from './percent-decode';
import { readAuthorities } from './thrift/endpoint';
import { formatAddress, parseAddress } from './thrift/jdbc-url';
import { redactorOf } from './thrift/redact';
import { describeSocketError } from './thrift/socket';

const LOCATION = /^(s?)webhdfs:\/\/([^/?]*)(\/[^?]+)(?:\?(.*))?$/is;
const PREFIX = '/webhdfs/v1';
const DEFAULT_MAX_BYTES = 16 * 1024 * 1024;
const MAX_ERROR_BYTES = 64 * 1024;
const MAX_REDIRECTS = 3;
const SILENCE_MS = 7000;
const TOTAL_MS = 120_000;

/**
 * Reads `webhdfs://namenode:9870/path`, or `swebhdfs://` over verified TLS. After a `?` may follow `user.name`, which
 * otherwise is HADOOP_USER_NAME or the local user, or a `delegation` token.
 */
export async function readWebHdfs(location: string, maxBytes = DEFAULT_MAX_BYTES, caFile?: string): Promise<Buffer> {
  const { url, name } = parseLocation(location, maxBytes);
  const redact = redactorOf(url.searchParams.getAll('delegation'));
  const ca = caFile === undefined ? undefined : readAuthorities(caFile);
  const refuse = (problem: string): never => {
    throw new BackfillError('invalid-input', `Cannot read ${name}: ${problem}`);
  };
  let target = url;
  try {
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await get(target, ca);
      const { statusCode: status = 0, headers } = response;
      const body = await readUpTo(response, status === 200 ? maxBytes : MAX_ERROR_BYTES);
      if (status === 200) return body ?? refuse(`it is larger than the limit of ${maxBytes} bytes.`);
      if (status < 300 || status >= 400 || !headers.location) throw failure(name, status, redact(remoteMessage(body)));
      // The NameNode sends us on to a DataNode, with the token in the address.
      const next = new URL(headers.location, target);
      if (!next.pathname.startsWith(PREFIX) || ![url.protocol, 'https:'].includes(next.protocol)) {
        refuse('the server redirects away from WebHDFS or from TLS. Check the host and port.');
      }
      target = next;
    }
    return refuse('the server keeps redirecting. Check the host and port.');
  } catch (error) {
    if (error instanceof BackfillError) throw error;
    const cause = redact(describeSocketError(error as Error));
    const remedy = /certificate/i.test(cause)
      ? "Use the name on the server's certificate, and give its authority with --ca-file."
      : "The NameNode's web port and the DataNodes must be reachable; an hdfs:// path needs neither.";
    throw new BackfillError('warehouse-unreachable', `Cannot read ${name} from ${target.host}: ${cause}. ${remedy}`);
  }
}

/** `name` is safe to show: it leaves out the query, which may hold a token. */
function parseLocation(location: string, maxBytes: number): { url: URL; name: string } {
  const [, secure, authority = '', path = '', query] = LOCATION.exec(location) ?? [];
  const address = parseAddress(authority, secure ? 9871 : 9870);
  const origin = address && `${secure ? 'https' : 'http'}://${formatAddress(address)}`;
  const segments = path.split('/').map((segment) => Buffer.from(percentDecode(segment)).toString());
  if (!origin || !URL.canParse(origin) || segments.includes('..')) {
    const form = 'webhdfs://namenode:9870/path/file.sql, with any user as ?user.name=NAME';
    throw new BackfillError('invalid-input', `Write a WebHDFS path in full, as ${form}.`);
  }
  const url = new URL(origin + PREFIX + segments.map(encodeURIComponent).join('/'));
  const given = new URLSearchParams(query);
  // One byte more than the limit shows that a file is too large, without reading it all.
  url.search = String(new URLSearchParams({ op: 'OPEN', length: String(maxBytes + 1) }));
  for (const key of ['user.name', 'doas', 'delegation']) {
    const value = given.get(key);
    if (value !== null) url.searchParams.set(key, value);
  }
  const user = given.has('user.name') || given.has('delegation') ? undefined : localUser();
  if (user) url.searchParams.set('user.name', user);
  return { url, name: printable(location.replace(/\?.*/s, '')) };
}

function localUser(): string | undefined {
  try {
    return process.env.HADOOP_USER_NAME || userInfo().username;
  } catch {
    // A container's user id may have no name.
    return undefined;
  }
}

function get(url: URL, ca: string | undefined): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const options = {
      agent: false,
      ca,
      rejectUnauthorized: true,
      timeout: SILENCE_MS,
      signal: AbortSignal.timeout(TOTAL_MS),
    };
    const request = (url.protocol === 'https:' ? httpsGet : httpGet)(url, options, resolve);
    request.on('timeout', () => request.destroy(new Error(`it did not answer within ${SILENCE_MS / 1000} s`)));
    request.on('error', reject);
  });
}

/** Undefined where there is more. */
async function readUpTo(response: IncomingMessage, maxBytes: number): Promise<Buffer | undefined> {
  const pieces: Buffer[] = [];
  let length = 0;
  for await (const piece of response) {
    length += piece.length;
    if (length > maxBytes) return undefined;
    pieces.push(piece);
  }
  return Buffer.concat(pieces);
}

function remoteMessage(body: Buffer | undefined): string {
  try {
    return printable(JSON.parse(String(body)).RemoteException.message.split('\n', 1)[0]);
  } catch {
    return '';
  }
}

function failure(name: string, status: number, message: string): BackfillError {
  const cause = `Cannot read ${name}: ${message.replace(/\.$/, '') || `the server answered HTTP ${status}`}.`;
  if (status === 401) {
    const remedy = 'Use an hdfs:// path, which is read through the warehouse, or add ?delegation=TOKEN.';
    return new BackfillError('login-failed', `${cause} It wants a login. ${remedy}`);
  }
  if (status >= 500 || /in state standby/.test(message)) {
    return new BackfillError('warehouse-unreachable', `${cause} Check that this is the active NameNode.`);
  }
  if (status === 403)
    return new BackfillError('invalid-input', `${cause} To read as another user, add ?user.name=NAME.`);
  return new BackfillError('invalid-input', `${cause} Check the path, and that the port is the NameNode's web port.`);
}
