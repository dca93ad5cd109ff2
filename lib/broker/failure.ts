import { JetStreamApiError } from '@nats-io/jetstream';
import { errors } from '@nats-io/transport-node';
import { causeOf } from '../common/output-path.js';

/** A request to the broker failed. */
export class BrokerError extends Error {
  override name = 'BrokerError';
  /** Waiting will not help: somebody has to change a setting. */
  readonly lasting: boolean;

  constructor(message: string, lasting: boolean) {
    super(message);
    this.lasting = lasting;
  }
}

/** An error and its causes. */
function chainOf(error: unknown): Error[] {
  return error instanceof Error ? [error, ...chainOf(error.cause)] : [];
}

export function isForbidden(error: unknown): boolean {
  return chainOf(error).some((link) => link instanceof errors.PermissionViolationError);
}

/** Puts the client's error into a sentence with the cause and the cure. */
export function explain(error: unknown, broker: string): BrokerError {
  if (error instanceof BrokerError) return error;
  const chain = chainOf(error);
  const root = chain.at(-1);
  const text = chain.map((link) => `${(link as NodeJS.ErrnoException).code ?? ''} ${link.message}`).join(' ');
  const say = (what: string, lasting: boolean): BrokerError =>
    new BrokerError(`The broker at ${broker} ${what}`, lasting);
  if (/authorization violation|authentication (expired|revoked)/i.test(text)) {
    return say('refused the credentials. Check the user and password, token, --creds or --nkey.', true);
  }
  if (isForbidden(error)) return say(`refused a request (${root!.message}). Give this user that permission.`, true);
  if (/does not support 'tls'|'tls' is not available/.test(text))
    return say('offers no TLS. Turn it on there, or do not ask for it.', true);
  if (/CERT|SSL|TLS|UNABLE_TO_VERIFY/.test(text)) {
    const reason = ((root as { reason?: string }).reason ?? root!.message).trim();
    return say(`failed the TLS handshake (${reason}). Check --tls-ca, --tls-cert and --tls-key.`, true);
  }
  if (/max_payload/.test(text)) return say('takes only small messages. Set its max_payload to 1 MB or more.', true);
  if (error instanceof JetStreamApiError) {
    return say(`refused a request (${error.message}). Check its free space and the limits of its stream.`, false);
  }
  if (chain.some((link) => link instanceof errors.NoRespondersError)) {
    return say('does not answer for JetStream. Start it with --jetstream, and check its stream.', false);
  }
  return say(`cannot be reached (${causeOf(root ?? 'connection closed')}). Check that it runs, and its URL.`, false);
}
