import type { Server } from 'node:http';
import { checkInteger, messageOf } from '../common/errors.js';
import type { RecordSink, RunInfo } from '../common/run.js';
import { RunAccount } from '../runfile/account.js';
import type { EventBatch } from '../runfile/batch.js';
import { sheetsOfRun } from '../runfile/board-sheets.js';
import { BatchDecoder } from '../runfile/decoder.js';
import { Budget } from './budget.js';
import { RunPicture } from './picture/run.js';
import { addressOf, serve, stopServing } from './server.js';
import type { RunView } from './view.js';

export const DEFAULT_MONITOR_PORT = 8404;

/** A live view of a run in the browser. It serves from `startMonitor` until the run closes it. */
export class Monitor implements RecordSink {
  /** The page's address. */
  url = '';
  #server: Server | undefined;
  #info: RunInfo | undefined;
  #decoder: BatchDecoder | undefined;
  #picture = new RunPicture([], new RunAccount(), { live: true });
  /** Events get a twentieth of the thread. Beyond that, whole batches are passed over. */
  readonly #budget = new Budget(0.05, 150);
  #events = 0;
  #eventsDrawn = 0;
  #eventsSinceDrawn = 0;
  #fault: string | undefined;
  /** Serves every viewer until the next hit rates or notes, which come once a second. */
  #shown: RunView | undefined;

  /** @internal */
  async listen(port: number): Promise<void> {
    this.#server = await serve(port, {
      run: () => (this.#shown ??= this.#view()),
      channel: (crate, slot, channel) => this.#picture.channelView(crate, slot, channel),
      groups: () => this.#picture.groups(),
    });
    this.url = addressOf(this.#server);
  }

  open(info: RunInfo): void {
    this.#info = info;
    this.#shown = undefined;
    this.#decoder = new BatchDecoder(info);
    this.#picture = new RunPicture(sheetsOfRun(info), new RunAccount({ running: true }), { live: true });
  }

  /** Never throws: a picture is not worth a run. */
  write(records: Uint32Array): void {
    try {
      for (const batch of this.#decoder!.decode(records)) {
        this.#picture.account.add(batch);
        this.#picture.addMeasurements(batch);
        if (batch.notes.length + batch.hitRates.length > 0) this.#shown = undefined;
        if (batch.length > 0) this.#sample(batch);
      }
    } catch (error) {
      this.#shown = undefined;
      this.#fault = `The monitor could not read some records, so it shows too little: ${messageOf(error)}`;
    }
  }

  async close(): Promise<void> {
    const server = this.#server;
    this.#server = undefined;
    if (server) await stopServing(server);
  }

  #sample(batch: EventBatch): void {
    this.#events += batch.length;
    this.#eventsSinceDrawn += batch.length;
    this.#budget.spend(() => {
      this.#picture.addEvents(batch, this.#eventsSinceDrawn / batch.length);
      this.#eventsDrawn += batch.length;
      this.#eventsSinceDrawn = 0;
    });
  }

  #state(): RunView['state'] {
    const { crates, errors } = this.#picture.account;
    if (!this.#info) return 'waiting';
    if (errors.length > 0) return 'failed';
    return this.#info.crates.every(({ settings }) => crates.get(settings.crate)?.summary) ? 'ended' : 'running';
  }

  #view(): RunView {
    const view = this.#picture.view();
    if (this.#fault) view.messages.unshift({ level: 'error', text: this.#fault });
    return {
      state: this.#state(),
      runNumber: this.#info?.runNumber,
      startTime: this.#info?.startTime,
      simulated: this.#info?.crates.some((crate) => crate.simulated) ?? false,
      sampled: this.#events > 0 ? this.#eventsDrawn / this.#events : 1,
      ...view,
    };
  }
}

/** Starts a monitor on the loopback interface. Port 0 takes any free one. Give the result to a run as a sink. */
export async function startMonitor({ port = DEFAULT_MONITOR_PORT }: { port?: number } = {}): Promise<Monitor> {
  const monitor = new Monitor();
  await monitor.listen(checkInteger("The monitor's port", port, 0, 65535));
  return monitor;
}
