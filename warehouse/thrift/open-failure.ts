import { BackfillError } from '../../model/errors';
import { LinkError } from './channel';
import { classify } from './classify';
import type { Redact } from './redact';
import type { Refusal } from './rpc';

const PROXY = /Failed to validate proxy privilege|not allowed to (?:impersonate|substitute)|Proxy user substitution/i;
const SETTING = /Cannot modify|hive configuration|Invalid value|FAILED in validation|Database \S+ does not exist/i;

/** A `LinkError` where another server or a later try may do better, and a `BackfillError` where the user must act. */
export function explainRefusedSession(refusal: Refusal, server: string, redact: Redact): Error {
  const { message, kind } = classify(refusal.status, undefined, redact);
  const refused = `${server} refused the session: ${message.replace(/\.$/, '')}.`;
  if (PROXY.test(refusal.message)) {
    return new BackfillError(
      'login-failed',
      `${refused} Check hive.server2.proxy.user, and that you may act as others.`,
    );
  }
  if (kind === 'permanent' || SETTING.test(refusal.message)) {
    return new BackfillError('invalid-input', `${refused} Check the URL's database, and the session settings.`);
  }
  return new LinkError('transport', `it refused the session: ${message}`, "Try again later, or see the server's log.");
}

/** The cause and the remedy. Only the cause can hold a server's words, and so a secret. */
export function sentence({ message, remedy = '' }: LinkError, redact: Redact = (text) => text): string {
  return `${redact(message).replace(/\.$/, '')}. ${remedy}`.trim();
}
