import { InputError } from '../../common/errors.js';
import type { SubRunSummary } from '../../common/run.js';
import type { CrateSettings } from '../../common/settings.js';
import type { RunContext } from '../context/context.js';
import { MAX_SUB_RUN, type SubRuns } from './sub-runs.js';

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

  /** An order that comes once the run's end is set stays on the line, and is refused as the run ends. */
  take(): void {
    const { gate, plan, notes } = this.context;
    const { subRuns } = this;
    for (let order; gate.end === Infinity && (order = this.line.nextOrder());) this.carryOut(order);
    if (gate.end < Infinity || gate.second < (subRuns.began ?? Infinity) + (plan.subRunSeconds ?? Infinity) - 1) return;
    if (subRuns.number === MAX_SUB_RUN)
      return notes.warn(`Sub-run ${MAX_SUB_RUN} is the last, and goes on to the end.`);
    const second = gate.nextStrobe();
    if (second < gate.plannedEnd) subRuns.start(second, {});
  }

  answerDue(): void {
    while (this.waiting[0] && this.waiting[0].second <= this.context.gate.second) {
      this.line.answer(this.waiting.shift()!.order);
    }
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
    const { gate, notes } = this.context;
    const { kind, values, settings, warnings = [] } = order;
    for (const warning of warnings) notes.warn(warning);
    if (kind === 'startSubRun' && this.subRuns.number === MAX_SUB_RUN) {
      this.line.answer(order, new InputError(`A run's last sub-run is number ${MAX_SUB_RUN}. Begin another run.`));
    } else if (settings) {
      this.withSettings = order;
      this.subRuns.end(gate.close());
    } else if (kind === 'pause' || kind === 'resume') {
      this.waiting.push({ order, second: gate.pause(kind === 'pause') });
    } else {
      const second = gate.nextStrobe();
      if (kind === 'endSubRun') this.subRuns.end(second);
      else this.subRuns.start(second, { values });
      this.waiting.push({ order, second });
    }
  }
}
