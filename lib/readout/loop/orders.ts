import { InputError } from '../../common/errors.js';
import { MAX_SUB_RUN, type SubRunSummary } from '../../common/run.js';
import type { CrateSettings } from '../../common/settings.js';
import type { RunContext } from '../context/context.js';
import type { SubRuns } from './sub-runs.js';

const NO_MORE_SUB_RUNS = `A run's last sub-run is number ${MAX_SUB_RUN}. Begin another run.`;

/** What a program asks of its run. It is plain data, so that it can go to a worker. */
export interface Order {
  id: number;
  kind: 'startSubRun' | 'endSubRun' | 'pause' | 'resume';
  values?: SubRunSummary['values'] | undefined;
  settings?: CrateSettings | undefined;
  /** About the settings. */
  warnings?: string[] | undefined;
}

export interface OrderLine {
  /** The oldest order that has not been taken. */
  nextOrder(): Order | undefined;
  answer(order: Order, error?: unknown): void;
}

export function tooLate(kind: Order['kind'], cause?: unknown): InputError {
  const message = `The run is over before ${kind}() can take hold.`;
  return new InputError(cause instanceof Error ? `${message} It failed: ${cause.message}` : message, { cause });
}

/** Carries the program's orders out at the next strobe, and answers once that has passed. */
export class Orders {
  /** Its gate is closing, so that it can be given new settings. Later orders wait for it. */
  withSettings: Order | undefined;
  private readonly context: RunContext;
  private readonly subRuns: SubRuns;
  private readonly line: OrderLine;
  private readonly waiting: { order: Order; second: number }[] = [];

  constructor(context: RunContext, subRuns: SubRuns, line: OrderLine) {
    this.context = context;
    this.subRuns = subRuns;
    this.line = line;
  }

  take(): void {
    const { gate, plan, notes } = this.context;
    const { subRuns } = this;
    for (let order; !this.withSettings && (order = this.line.nextOrder());) this.carryOut(order);
    if (gate.end < Infinity || gate.second < (subRuns.began ?? Infinity) + (plan.subRunSeconds ?? Infinity) - 1) return;
    if (subRuns.number === MAX_SUB_RUN) return notes.warn(NO_MORE_SUB_RUNS);
    const second = gate.nextStrobe();
    if (second < gate.plannedEnd) subRuns.start(second, {});
  }

  answerDue(): void {
    const due = this.waiting.findLastIndex(({ second }) => second <= this.context.gate.second) + 1;
    for (const { order } of this.waiting.splice(0, due)) this.line.answer(order);
  }

  /** Opens the gate again, on the settings that the plan now has. */
  settingsApplied(): void {
    const { gate, plan } = this.context;
    const order = this.withSettings!;
    this.subRuns.start(gate.reopen(), { values: order.values, setup: plan.setup });
    this.waiting.push({ order, second: gate.start });
    this.withSettings = undefined;
  }

  private carryOut(order: Order): void {
    const { gate, notes, counts } = this.context;
    const { kind, values, settings, warnings = [] } = order;
    const second = gate.nextStrobe();
    const inhibitedSeconds = !settings ? 0 : counts.on('histogram').length > 0 ? 2 : 1;
    // At once, since a program that awaits the answer takes no batches, and the run cannot end with its buffer full.
    if (gate.end < Infinity || second + inhibitedSeconds >= gate.plannedEnd)
      return this.line.answer(order, tooLate(kind));
    for (const warning of warnings) notes.warn(warning);
    if (kind === 'startSubRun' && this.subRuns.number === MAX_SUB_RUN) {
      notes.warn(NO_MORE_SUB_RUNS);
      this.line.answer(order, new InputError(NO_MORE_SUB_RUNS));
    } else if (settings) {
      this.withSettings = order;
      this.subRuns.end(gate.close());
    } else if (kind === 'pause' || kind === 'resume') {
      this.waiting.push({ order, second: gate.pause(kind === 'pause') });
    } else {
      if (kind === 'endSubRun') this.subRuns.end(second);
      else this.subRuns.start(second, { values });
      this.waiting.push({ order, second });
    }
  }
}
