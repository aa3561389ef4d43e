import { LinkError } from './channel';

const USE_HTTP = 'Add ;transportMode=http;httpPath=cliservice to the URL.';
export const USE_TLS = 'Add ;ssl=true to the URL.';
export const USE_NOSASL = 'Add ;auth=noSasl to the URL.';
const USE_SASL = 'Remove auth=noSasl and transportMode=http from the URL.';

const TLS_ALERT = 0x15;
const SASL_REFUSALS = [3, 4];
const THRIFT = 0x80;

/** A server that is spoken to in the wrong way mostly objects in its own, and its first bytes tell which that is. */
export function wrongTransport(answer: Buffer): LinkError {
  const [first = 0] = answer;
  if (answer.toString('latin1', 0, 4) === 'HTTP') return new LinkError('transport', 'it speaks HTTP', USE_HTTP);
  if (first === TLS_ALERT) return new LinkError('tls', 'it expects TLS', USE_TLS);
  if (first === THRIFT) return new LinkError('transport', 'it does not use SASL', USE_NOSASL);
  if (SASL_REFUSALS.includes(first)) return new LinkError('transport', 'it speaks binary Thrift with SASL', USE_SASL);
  return new LinkError(
    'transport',
    'its answer is not Thrift',
    "Check that the host and port are the Thrift server's.",
  );
}
