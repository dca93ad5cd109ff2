// Whether a stream is a safe place for runs.
import {
  DiscardPolicy,
  JetStreamApiCodes,
  JetStreamApiError,
  StorageType,
  type JetStreamManager,
  type StreamConfig,
} from '@nats-io/jetstream';
import type { Address } from './address.js';
import { BrokerError } from './failure.js';

export type Role = 'send' | 'collect' | 'list';

/** The limit at which the stream deletes old messages to make room, if it has one. */
function evictsAt(config: StreamConfig): string | undefined {
  const refuses = config.discard === DiscardPolicy.New;
  if (config.max_msgs_per_subject > 0 && !(refuses && config.discard_new_per_subject)) return 'max_msgs_per_subject';
  return refuses ? undefined : (['max_bytes', 'max_msgs'] as const).find((limit) => config[limit] > 0);
}

/**
 * Returns what may cost data in the stream, and throws if it is unfit. One that is made here never drops a message:
 * when the broker is full it refuses, and the crates spool.
 */
export async function checkStream(
  { streams }: JetStreamManager,
  { name, stream }: Address,
  role: Role,
  create: boolean,
): Promise<string[]> {
  const subjects = `${stream}.>`;
  const { config } = await streams.info(stream).catch((error: unknown) => {
    if (!create || !(error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound))
      throw error;
    if (role === 'list') throw new BrokerError(`${name} has no stream ${stream}, and so no runs.`, true);
    return streams.add({ name: stream, subjects: [subjects], discard: DiscardPolicy.New, allow_direct: true });
  });
  const it = `The stream ${stream} at ${name}`;
  if (!config.allow_direct || !config.subjects?.includes(subjects) || config.retention !== 'limits') {
    const cure = `Give it the subject ${subjects}, limits retention and allow_direct, or name another with --stream.`;
    throw new BrokerError(`${it} is not set up for runs. ${cure}`, true);
  }
  const limit = evictsAt(config);
  const cure = limit === 'max_msgs_per_subject' ? 'Take that limit off.' : 'Set its discard policy to new.';
  const eviction = limit && `${it} discards old messages at its ${limit}, collected or not. ${cure}`;
  if (eviction && role === 'send') throw new BrokerError(eviction, true);
  return [
    eviction,
    config.max_age > 0 && `${it} discards messages after ${config.max_age / 1e9} s (max_age), collected or not.`,
    config.storage === StorageType.Memory && `${it} is kept in memory, and loses its runs when the broker stops.`,
  ].filter((risk) => typeof risk === 'string');
}
