import type { Command } from 'commander';
import type { RecordSink } from '../data/run.js';

export interface PublishOptions {
  publish?: string;
}

export interface PublishReport {
  /** Whether the broker has the whole run. */
  complete: boolean;
  unsentMessages: number;
  unsentBytes: number;
  /** For the run's summary. */
  text: string;
}

export function addPublishOptions(command: Command): Command {
  return command.option('--publish <url>', 'also send the run to a NATS broker, nats://HOST:PORT');
}

/** The sink for `--publish`, or undefined without it. Its report is final once it is closed. */
export function createPublisher(
  options: PublishOptions,
): Promise<(RecordSink & { report(): PublishReport }) | undefined> {
  if (options.publish === undefined) return Promise.resolve(undefined);
  return Promise.reject(new Error('This build cannot publish yet. Leave out --publish.'));
}
