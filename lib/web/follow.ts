// The monitor of runs that another program takes: ORCA's broadcast, or a file as it grows.
import { messageOf } from '../common/errors.js';
import { RunAccount } from '../runfile/account.js';
import { followRuns } from '../runfile/read/follow.js';
import { DataId } from '../runfile/orca/records.js';
import { runRecordKind } from '../runfile/orca/run-records.js';
import { isBroadcast } from '../runfile/read/sources.js';
import type { RunFile } from '../runfile/run-file.js';
import { RunPicture } from './picture/run.js';
import { pictureOfFile, viewOfFile } from './report.js';
import { addressOf, serve, stopServing } from './server.js';
import type { RunView, SourceView } from './view.js';

export interface FollowingOptions {
  port: number;
  /** Nothing else ends it. */
  signal: AbortSignal;
  onListening: (url: string) => void;
  /** Told when a run begins, and why there is none. */
  onNews?: (text: string) => void;
  pollMs?: number;
}

/** The latest run of a source. It stays on show until the next begins. */
class FollowedRun {
  picture = new RunPicture([], new RunAccount(), { live: true });
  readonly source: SourceView;
  #file: RunFile | undefined;
  #state: RunView['state'] = 'waiting';
  #fault: string | undefined;

  constructor(name: string) {
    this.source = { name, connected: false, mayDropData: isBroadcast(name), waiting: `Opening ${name}.` };
  }

  async read(file: RunFile): Promise<void> {
    [this.#file, this.picture, this.#state, this.#fault] = [file, pictureOfFile(file, true), 'running', undefined];
    Object.assign(this.source, { connected: true, waiting: undefined });
    if (this.source.mayDropData) file.account.markIncomplete();
    let stopped = false;
    try {
      for await (const batch of file) {
        this.picture.addEvents(batch);
        this.picture.addMeasurements(batch);
        const kinds = batch.find(DataId.run).map((at) => runRecordKind(batch.records[at + 1]!));
        stopped = kinds.reduce((was, kind) => (kind === 'heartbeat' ? was : kind === 'stop'), stopped);
      }
    } catch (error) {
      this.#fault = `The rest of this run could not be read: ${messageOf(error)}`;
    }
    this.#state = stopped && !this.#fault ? 'ended' : 'unfinished';
  }

  view(): RunView {
    const view = this.#file ? viewOfFile(this.#file, this.picture) : { ...this.picture.view(), simulated: false };
    if (this.#fault) view.messages.unshift({ level: 'error', text: this.#fault });
    const state = this.picture.account.errors.length > 0 ? 'failed' : this.#state;
    return { ...view, sampled: 1, state, following: this.source };
  }
}

/** Serves the monitor's page for each run of `source` in turn. It only ever reads the source. */
export async function monitorSource(source: string, options: FollowingOptions): Promise<void> {
  const { port, signal, onListening, onNews, pollMs } = options;
  const run = new FollowedRun(source);
  const server = await serve(port, {
    run: () => run.view(),
    channel: (crate, slot, channel) => run.picture.channelView(crate, slot, channel),
    groups: () => run.picture.groups(),
  });
  const onWaiting = (waiting: string, connected: boolean): void => {
    Object.assign(run.source, { waiting, connected });
    onNews?.(waiting);
  };
  try {
    onListening(addressOf(server));
    for await (const file of followRuns(source, { signal, onWaiting, pollMs })) {
      onNews?.(`Showing run ${file.header.runNumber ?? 'without a number'}.`);
      await run.read(file);
    }
  } finally {
    await stopServing(server);
  }
}
