import type { CrateControl } from '../../crate/crate.js';
import { messageOf } from '../../common/errors.js';
import type { RunSummary } from '../../common/run.js';
import { noteRecord } from '../../runfile/orca/records.js';
import { RunFileWriter } from '../../runfile/orca/writer.js';
import { Delivery } from './delivery.js';
import { guardAgainstExit } from './exit-guard.js';
import { readOut, type LoopResult } from './threads.js';
import { BUFFER_MIB, MIB, type AcquireOptions } from './options.js';
import type { RunPlan } from '../context/context.js';
import { planRun } from './planning.js';
import { Ring } from '../context/record-buffer.js';
import { haltCrate, prepareCrate, stopCrate } from './preparation.js';

/** One run from its preparation to its closed file. */
export class ActiveRun {
  readonly delivery: Delivery;
  /** Settles when the boards are stopped and the sinks closed. It never rejects: see `failure`. */
  readonly done: Promise<void>;
  summary: RunSummary | undefined;
  /** The first thing that went wrong. */
  failure: { error: unknown } | undefined;
  private readonly crate: CrateControl;
  private readonly options: AcquireOptions;
  private readonly plan: RunPlan;
  private readonly file: RunFileWriter | undefined;
  private readonly stopper = new AbortController();

  /** Throws, having touched nothing, if the run cannot be taken as asked. */
  constructor(crate: CrateControl, options: AcquireOptions) {
    const { out, overwrite, rollBytes, rollSeconds, sinks = [], bufferBytes = BUFFER_MIB.default * MIB } = options;
    crate.checkNoRun();
    this.crate = crate;
    this.options = options;
    this.plan = planRun(crate, options);
    this.file = out === undefined ? undefined : new RunFileWriter(out, { overwrite, rollBytes, rollSeconds });
    // The file is opened last, so that no other sink's failure leaves an empty one behind.
    const all = this.file ? [...sinks, this.file] : sinks;
    this.delivery = new Delivery(Ring.ofSize(bufferBytes), all, (error) => this.fail(error));
    crate.runState = 'preparing';
    const unguard = guardAgainstExit({ finish: () => this.finish(), halt: () => this.halt() });
    this.done = this.execute().finally(unguard);
  }

  get files(): readonly string[] {
    return this.file?.paths ?? [];
  }

  stop(): void {
    this.stopper.abort();
    this.delivery.ring.requestStop();
  }

  /** Ends the run without waiting for the program to take its batches. */
  finish(): Promise<void> {
    this.stop();
    this.delivery.letGo(true);
    return this.done;
  }

  private async execute(): Promise<void> {
    const { crate, plan } = this;
    const { reads, writes } = crate.bus;
    let result: LoopResult | undefined;
    await this.attempt(async () => {
      result = await this.take();
      if (result.error !== undefined) this.fail(result.error);
    });
    await this.attempt(() => stopCrate(crate, plan.setup));
    crate.runState = 'none';
    await this.attempt(() => {
      if (!result?.summary) return;
      const busReads = crate.bus.reads - reads + result.reads;
      const busWrites = crate.bus.writes - writes + result.writes;
      this.summary = { ...result.summary, busReads, busWrites };
      this.noteFailure();
      this.delivery.append(noteRecord({ type: 'summary', crate: plan.setup.settings.crate, summary: this.summary }));
    });
    await this.delivery.close();
    this.noteFailure();
  }

  private async take(): Promise<LoopResult> {
    const { crate, plan, options } = this;
    await prepareCrate(crate, plan.setup, { keepClock: options.keepClock, signal: this.stopper.signal });
    const startTime = Math.ceil(crate.bus.clock.wall() / 1000);
    await this.delivery.open({ runNumber: options.runNumber ?? 1, startTime, crates: [plan.setup] });
    crate.runState = 'taking';
    return readOut(crate, plan, this.delivery);
  }

  private async attempt(step: () => Promise<void> | void): Promise<void> {
    try {
      await step();
    } catch (error) {
      if (error !== this.stopper.signal.reason) this.fail(error);
    }
  }

  private fail(error: unknown): void {
    this.failure ??= { error };
    this.stop();
  }

  private noteFailure(): void {
    if (this.summary && this.failure) this.summary.error = messageOf(this.failure.error);
  }

  private halt(): void {
    try {
      haltCrate(this.crate, this.plan.setup);
    } catch (error) {
      console.error(`fltv4: The boards could not be stopped. ${messageOf(error)}`);
    }
  }
}
