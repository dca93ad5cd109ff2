import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Bus } from '../bus/bus.js';
import { hostClock } from '../bus/clock.js';
import { decodeConfiguration, type ServerConfiguration } from '../bus/orca/configuration.js';
import { MAX_PAYLOAD_WORDS, State, Status } from '../bus/orca/protocol.js';
import { poll } from '../bus/poll.js';
import { DeviceError, messageOf } from '../common/errors.js';
import type { BlockBuffer } from './readout/block-buffer.js';
import { readOut, type Job, type Report } from './readout/loop.js';
import { Reports } from './reports.js';

/** For the readout to begin, and to read its last histograms. */
const PATIENCE_MS = 20_000;

/** What one writing client has set up: its configuration, its limits, its run and the buffer that outlives that. */
export class ServedRun {
  buffer: BlockBuffer | undefined;
  reports = new Reports();
  blocksFetched = 0;
  fetchWords = MAX_PAYLOAD_WORDS;
  running = false;
  private readonly bus: Bus;
  private readonly emptyBuffer: () => BlockBuffer;
  private readonly warn: (message: string) => void;
  private configuration: ServerConfiguration | undefined;
  private showsConfigured = false;
  private pollingLimit = 0;

  constructor(bus: Bus, emptyBuffer: () => BlockBuffer, warn: (message: string) => void) {
    this.bus = bus;
    this.emptyBuffer = emptyBuffer;
    this.warn = warn;
  }

  /** The protocol has no reply to this, so a refusal shows in the status and at the start. */
  configure(words: Uint32Array): void {
    this.configuration = undefined;
    try {
      this.configuration = decodeConfiguration(words);
    } catch (error) {
      this.note({ kind: 'error', text: `Bad configuration. ${messageOf(error)}` });
    }
    this.showsConfigured = this.configuration !== undefined;
  }

  limitPolling(limit: number): void {
    this.pollingLimit = limit;
    this.buffer?.set('pollingLimit', limit);
    // As on ORCA's server, but there this also ends a run.
    if (limit > 0) this.showsConfigured = false;
  }

  /** Drops what was not fetched. */
  async start(): Promise<void> {
    const { configuration } = this;
    if (this.running) throw new DeviceError('busy', 'A run is going on. Stop it first.');
    if (!configuration) throw new DeviceError('fault', this.reports.lastError ?? 'No configuration has been sent.');
    this.buffer = this.emptyBuffer();
    this.buffer.set('pollingLimit', this.pollingLimit);
    this.reports = new Reports();
    this.blocksFetched = 0;
    this.running = true;
    let begun = false;
    this.read({ configuration, memory: this.buffer.memory }, (report) => {
      if (report.kind === 'begun') begun = true;
      else this.note(report);
    })
      .catch((error: unknown) => this.note({ kind: 'error', text: messageOf(error) }))
      .finally(() => (this.running = false));
    await this.until(() => begun || !this.running, 'begun');
    if (!begun) throw new DeviceError('fault', this.reports.lastError!);
  }

  pause(paused: boolean): void {
    this.buffer?.set('paused', Number(paused));
  }

  async stop(): Promise<void> {
    this.configuration = undefined;
    this.showsConfigured = false;
    this.buffer?.set('stop', 1);
    await this.until(() => !this.running, 'ended');
  }

  fillIn(status: Uint32Array, swap: boolean): void {
    const { buffer, running } = this;
    const paused = running && buffer!.get('paused') ? State.paused : 0;
    status[Status.state] = (this.showsConfigured ? State.configured : 0) | (running ? State.running : 0) | paused;
    status[Status.blocksFetched] = this.blocksFetched;
    status[Status.pollingLimit] = this.pollingLimit;
    this.reports.fillIn(status, swap);
    if (!buffer) return;
    status[Status.cycles] = running ? buffer.get('cycles') : 0;
    status[Status.bufferWords] = buffer.size;
    status[Status.readIndex] = buffer.get('read');
    status[Status.writeIndex] = buffer.get('written');
    status[Status.droppedBytes] = buffer.get('droppedBytes');
    status[Status.wraps] = buffer.get('wraps');
    // Last, so that it covers every cycle that the other words show.
    status[Status.waitingWords] = buffer.waiting;
  }

  /** A bus that is logged or recorded must stay in this thread. */
  private async read(job: Job, report: (report: Report) => void): Promise<void> {
    const { bus } = this;
    const shared = bus.share();
    if (!shared) return readOut(bus, job, report, (ms) => bus.clock.sleep(ms));
    const options = { workerData: { shared, job }, execArgv: [] };
    await once(new Worker(new URL('readout/worker.js', import.meta.url), options).on('message', report), 'exit');
  }

  private note({ kind, text, slot }: Exclude<Report, { kind: 'begun' }>): void {
    this.reports.add(kind, text, slot);
    this.warn(text);
  }

  private async until(condition: () => boolean, what: string): Promise<void> {
    if (await poll(hostClock, condition, PATIENCE_MS)) return;
    this.buffer?.set('stop', 1);
    throw new DeviceError('timeout', `The readout has not ${what} after ${PATIENCE_MS / 1000} s.`);
  }
}
