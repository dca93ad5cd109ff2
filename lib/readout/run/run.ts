import type { CrateControl } from '../../crate/crate.js';
import { InputError } from '../../common/errors.js';
import type { RunSummary } from '../../common/run.js';
import type { EventBatch } from '../../runfile/batch.js';
import type { ActiveRun } from './active-run.js';
import { checkOptions, type AcquireOptions } from './options.js';

/**
 * A run. It begins when it is iterated or waited for, which can be done once. However the iteration ends, the boards
 * are stopped and the file is closed by then.
 */
export class Run implements AsyncIterable<EventBatch> {
  private readonly crate: CrateControl;
  private readonly options: AcquireOptions;
  private readonly open: Set<Run>;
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

  /** Ends the run at the next second strobe. The iteration goes on until it has given all that was taken. */
  stop(): void {
    this.stopped = true;
    this.active?.stop();
  }

  /** Takes the run without looking at its data. */
  async wait(): Promise<RunSummary> {
    await this.batches(false).next();
    if (!this.summary) throw new Error('The run was stopped before it began.');
    return this.summary;
  }

  [Symbol.asyncIterator](): AsyncIterator<EventBatch> {
    return this.batches(true);
  }

  /** @internal Ends the run whether or not anybody iterates. */
  async finish(): Promise<void> {
    this.stop();
    await this.active?.finish();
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
      if (!wanted) delivery.letGo(false);
      for (let batch; (batch = await delivery.next());) yield batch;
    } finally {
      signal?.removeEventListener('abort', onAbort);
      await this.end(active);
    }
    if (!active.summary) signal?.throwIfAborted();
  }

  private async begin(): Promise<ActiveRun | undefined> {
    if (this.used) throw new InputError('A run can be taken only once. Call acquire() again for another.');
    this.used = true;
    try {
      this.options.signal?.throwIfAborted();
      // Loaded here, so that a command that takes no run does not pay for the readers of settings.
      const { ActiveRun } = await import('./active-run.js');
      if (this.stopped) return undefined;
      this.active = new ActiveRun(this.crate, this.options);
    } finally {
      if (!this.active) for (const sink of this.options.sinks ?? []) await sink.close();
    }
    this.open.add(this);
    void this.active.done.then(() => this.open.delete(this));
    return this.active;
  }

  private async end(active: ActiveRun): Promise<void> {
    active.delivery.letGo(false);
    await active.finish();
    if (active.failure) throw active.failure.error;
  }
}
