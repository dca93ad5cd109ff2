import { tmpdir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { inNoTime } from '../../bus/clock.js';
import { messageOf } from '../../common/errors.js';
import type { RunSummary, SinkRecipe } from '../../common/run.js';
import type { CrateControl } from '../../crate/crate.js';
import { noteRecord } from '../../runfile/orca/records.js';
import { remember } from '../../settings/apply/remembered.js';
import type { RunPlan } from '../context/context.js';
import { Ring } from '../context/record-buffer.js';
import type { Order } from '../loop/orders.js';
import { Delivery } from './delivery.js';
import { guardAgainstExit } from './exit-guard.js';
import { fileRecipe, type FileRecipe } from './file-sink.js';
import { BUFFER_MIB, MIB, type AcquireOptions } from './options.js';
import type { OrderDesk } from './order-desk.js';
import { planRun } from './planning.js';
import { haltCrate, prepareCrate, stopCrate } from './preparation.js';
import { readOut, type LoopResult } from './threads.js';

const MAX_SUB_RUN_BYTES = 128 * 1024;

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
  private readonly orders: OrderDesk;
  private readonly plan: RunPlan;
  private readonly file: FileRecipe | undefined;
  private readonly stopper = new AbortController();
  private readonly fileWarnings: string[] = [];
  private finishing = false;

  /** Throws, having touched nothing, if the run cannot be taken as asked. */
  constructor(crate: CrateControl, options: AcquireOptions, orders: OrderDesk, warning?: string) {
    const { out, overwrite, rollBytes, rollSeconds, sinks = [], bufferBytes = BUFFER_MIB.default * MIB } = options;
    crate.checkNoRun();
    if (!options.takeOver)
      crate.foreignRun.check('Stop that run first, or end it with --take-over (in code: takeOver).');
    this.crate = crate;
    this.options = options;
    this.orders = orders;
    this.plan = planRun(crate, options, orders);
    if (warning) this.plan.warnings.push(warning);
    if (out !== undefined) this.file = fileRecipe({ path: out, cwd: process.cwd(), overwrite, rollBytes, rollSeconds });
    // The file is opened last, so that no other sink's failure leaves an empty one behind.
    const recipes = [options.spool, this.file].filter((recipe) => recipe !== undefined);
    const folder = out === undefined ? tmpdir() : dirname(resolve(out));
    this.delivery = new Delivery(
      Ring.ofSize(bufferBytes),
      { sinks, recipes, folder, threaded: crate.bus.share() !== undefined },
      { fail: (error) => this.fail(error), warn: (index, message) => this.warn(recipes[index]!, message) },
    );
    orders.listeners.push((done) => this.followOrders(done));
    crate.runState = 'preparing';
    const unguard = guardAgainstExit({ finish: () => this.finish(), halt: () => this.halt() });
    this.done = this.execute().finally(unguard);
  }

  get files(): readonly string[] {
    this.delivery.report();
    return this.file?.report?.paths ?? [];
  }

  stop(): void {
    this.orders.refuseMore();
    this.stopper.abort();
    this.delivery.ring.requestStop();
  }

  /** Ends the run without waiting for the program to take its batches. */
  finish(): Promise<void> {
    this.stop();
    this.finishing = true;
    this.delivery.setPolicy('copy');
    return this.done;
  }

  private async execute(): Promise<void> {
    const { crate, plan, delivery } = this;
    const { reads, writes } = crate.bus;
    let result: LoopResult | undefined;
    await this.attempt(async () => {
      result = await this.take();
      if (result.error !== undefined) this.fail(result.error);
    });
    await this.attempt(() => stopCrate(crate, plan.setup));
    crate.runState = 'none';
    this.orders.close(this.failure?.error);
    await this.attempt(async () => {
      if (!result?.summary) return;
      const busReads = crate.bus.reads - reads + result.reads;
      const busWrites = crate.bus.writes - writes + result.writes;
      this.summary = { ...result.summary, busReads, busWrites };
      delivery.setPolicy('copy');
      await delivery.catchUp();
      this.completeSummary();
      // The notes hold the sub-runs too, of which there may be more than a record can take.
      const fits = Buffer.byteLength(JSON.stringify(this.summary.bySubRun)) <= MAX_SUB_RUN_BYTES;
      const summary = fits ? this.summary : { ...this.summary, bySubRun: [] };
      await delivery.append(noteRecord({ type: 'summary', crate: plan.setup.settings.crate, summary }));
    });
    await this.attempt(() => delivery.close());
    this.completeSummary();
    delivery.queue.end();
  }

  private async take(): Promise<LoopResult> {
    const { crate, plan, options } = this;
    await prepareCrate(crate, plan, { keepClock: options.keepClock, signal: this.stopper.signal });
    const startTime = Math.ceil(crate.bus.clock.wall() / 1000);
    const info = { runNumber: options.runNumber ?? 1, startTime, crates: [plan.setup] };
    await inNoTime(crate.bus.clock, this.delivery.open(info));
    crate.runState = 'taking';
    crate.slt.ownStart.onInhibit = () => this.delivery.ring.noteInhibit();
    return readOut(crate, plan, this.delivery, this.orders).finally(() => (crate.slt.ownStart.onInhibit = undefined));
  }

  /** A program that awaits new settings takes no batches meanwhile, and they cannot be applied with the ring full. */
  private followOrders(done: Order | undefined): void {
    if (!this.finishing) this.delivery.setPolicy(this.orders.awaitsSettings ? 'copy' : 'wait');
    if (!done?.settings) return;
    this.plan.setup = { ...this.plan.setup, settings: done.settings };
    remember(this.crate, done.settings);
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

  /** The file's warnings go to the program at once, and into the summary. */
  private warn(recipe: SinkRecipe, message: string): void {
    if (recipe.onWarning) return recipe.onWarning(message);
    const second = Math.floor(this.crate.bus.clock.wall() / 1000);
    this.fileWarnings.push(message);
    this.delivery.tell(noteRecord({ type: 'warning', crate: this.plan.setup.settings.crate, second, message }));
  }

  /** Adds what only this thread knows. */
  private completeSummary(): void {
    const { summary, failure } = this;
    if (!summary) return;
    summary.warnings.push(...this.fileWarnings.splice(0));
    if (failure) summary.error = messageOf(failure.error);
    this.delivery.report();
    const stored = this.file?.report?.events ?? summary.events;
    if (stored < summary.events) summary.storedEvents = stored;
  }

  private halt(): void {
    try {
      haltCrate(this.crate, this.plan.setup);
    } catch (error) {
      console.error(`fltv4: The boards could not be stopped. ${messageOf(error)}`);
    }
  }
}
