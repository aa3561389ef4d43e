import type { WarehouseConfig } from '../session';
import type { JdbcUrl } from './jdbc-url';

export type Redact = (text: string) => string;

const SECRET_KEY =
  /passw|pwd|secret|token|credential|(?:access|account|api|private)[._-]?key|^http\.(?:header|cookie)\./i;
/** A shorter secret is hidden only as a whole word, or the password `a` would blot out every message. */
const SHORT = 6;

/** Hides every secret of a connection in a text, such as a server's error that echoes what it was sent. */
export function redactorFor(config: WarehouseConfig, url: JdbcUrl, settings: Record<string, string> = {}): Redact {
  const user = config.user ?? url.session.user ?? 'anonymous';
  const passwords = [config.password, url.session.password].filter((password) => password !== undefined);
  const values = [url.session, url.conf, url.vars, settings]
    .flatMap((pairs) => Object.entries(pairs))
    .filter(([key, value]) => SECRET_KEY.test(key) && !/^(?:true|false)$/i.test(value))
    // A server may echo the token of `Bearer token` alone.
    .flatMap(([, value]) => [value, value.replace(/^(?:Bearer|Basic) +/i, '')]);
  const basicLogins = passwords.map((password) => Buffer.from(`${user}:${password}`).toString('base64'));
  return redactorOf([...passwords, ...values, ...basicLogins]);
}

export function redactorOf(values: string[]): Redact {
  const secrets = values
    .flatMap((secret) => [secret, encodeURIComponent(Buffer.from(secret).toString())])
    .filter((secret) => secret.trim() !== '')
    .sort((a, b) => b.length - a.length);
  if (secrets.length === 0) return (text) => text;
  const pattern = new RegExp(secrets.map(toPattern).join('|'), 'g');
  return (text) => text.replace(pattern, '***');
}

function toPattern(secret: string): string {
  const literal = secret.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  return secret.length < SHORT ? `(?<![A-Za-z0-9])${literal}(?![A-Za-z0-9])` : literal;
}
