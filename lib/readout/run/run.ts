import { inNoTime } from '../../bus/clock.js';
import { InputError } from '../../common/errors.js';
import type { RunSummary } from '../../common/run.js';
import type { CrateControl } from '../../crate/crate.js';
import type { EventBatch } from '../../runfile/batch.js';
import type { ActiveRun } from './active-run.js';
import { checkOptions, type AcquireOptions } from './options.js';
import { OrderDesk, type SubRunOptions } from './order-desk.js';

/**
 * A run. It begins when it is iterated or waited for, which can be done once. However the iteration ends, the boards
 * are stopped and the file is closed by then.
 *
 * The calls for sub-runs and pauses resolve at the second strobe at which they take hold, and reject once the run is
 * over. Before it is iterated or waited for they resolve at once, and take hold as it begins.
 */
export class Run implements AsyncIterable<EventBatch> {
  private readonly crate: CrateControl;
  private readonly options: AcquireOptions;
  private readonly open: Set<Run>;
  private readonly orders = new OrderDesk();
  private active: ActiveRun | undefined;
  private used = false;
  private stopped = false;

  /** @internal The run is in `open` for as long as it needs the crate. */
  constructor(crate: CrateControl, options: AcquireOptions, open: Set<Run>) {
    checkOptions(options);
    this.crate = crate;
    this.options = { ...options };
    this.open = open;
  }

  /** Set once the run is over, also if it failed on the way. Undefined if it never began. */
  get summary(): RunSummary | undefined {
    return this.active?.summary;
  }

  /** The run files written so far. */
  get files(): readonly string[] {
    return this.active?.files ?? [];
  }

  /** Begins the next sub-run, and ends one that is still open at the same strobe. A run begins in sub-run 0. */
  startSubRun(options: SubRunOptions = {}): Promise<void> {
    return this.orders.submit('startSubRun', options, this.used);
  }

  /** Data goes on being taken, and is marked `betweenSubRuns`. */
  endSubRun(): Promise<void> {
    return this.orders.submit('endSubRun', {}, this.used);
  }

  /** Sets the inhibit. The time until `resume` counts towards `seconds`, but is not live time. */
  pause(): Promise<void> {
    return this.orders.submit('pause', {}, this.used);
  }

  resume(): Promise<void> {
    return this.orders.submit('resume', {}, this.used);
  }

  /** Ends the run at the next second strobe. The iteration goes on until it has given all that was taken. */
  stop(): void {
    this.stopped = true;
    this.orders.refuseMore();
    this.active?.stop();
  }

  /** Takes the run without looking at its data. */
  async wait(): Promise<RunSummary> {
    await this.batches(false).next();
    if (!this.summary) throw new Error('The run was stopped before it began.');
    return this.summary;
  }

  [Symbol.asyncIterator](): AsyncIterator<EventBatch> {
    return this.options.ordered ? this.orderedBatches() : this.batches(true);
  }

  /** @internal Ends the run whether or not anybody iterates. */
  async finish(): Promise<void> {
    await this.active?.finish();
  }

  private async *orderedBatches(): AsyncGenerator<EventBatch> {
    const { inTimeOrder } = await inNoTime(this.crate.bus.clock, import('../../runfile/order/in-time-order.js'));
    const warn = (late: number): unknown =>
      this.summary?.warnings.push(`Events that came too late to be put in time order: ${late}.`);
    yield* inTimeOrder(this.batches(true), warn);
  }

  private async *batches(wanted: boolean): AsyncGenerator<EventBatch> {
    const { signal } = this.options;
    const active = await this.begin();
    if (!active) return;
    const { delivery } = active;
    const onAbort = (): void => void active.finish();
    signal?.addEventListener('abort', onAbort);
    if (signal?.aborted) onAbort();
    try {
      if (!wanted) delivery.setPolicy('drop');
      for (let batch; (batch = await delivery.queue.next());) yield batch;
    } finally {
      signal?.removeEventListener('abort', onAbort);
      await this.end(active);
    }
    if (!active.summary) signal?.throwIfAborted();
  }

  private async begin(): Promise<ActiveRun | undefined> {
    if (this.used) throw new InputError('A run can be taken only once. Call acquire() again for another.');
    this.used = true;
    let failure;
    try {
      this.options.signal?.throwIfAborted();
      // Loaded here, so that a command that takes no run does not pay for the readers of settings.
      const { ActiveRun } = await inNoTime(this.crate.bus.clock, import('./active-run.js'));
      const warning = this.stopped ? undefined : await this.crate.foreignRun.settle({ signal: this.options.signal });
      if (this.stopped) return undefined;
      this.active = new ActiveRun(this.crate, this.options, this.orders, warning);
    } catch (error) {
      throw (failure = error);
    } finally {
      if (!this.active) {
        this.orders.close(failure);
        for (const sink of this.options.sinks ?? []) await sink.close();
      }
    }
    this.open.add(this);
    void this.active.done.then(() => this.open.delete(this));
    return this.active;
  }

  private async end(active: ActiveRun): Promise<void> {
    active.delivery.setPolicy('drop');
    await active.finish();
    active.delivery.release();
    if (active.failure) throw active.failure.error;
  }
}
