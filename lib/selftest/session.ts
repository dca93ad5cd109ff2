import type { Board } from '../board/board.js';
import { DeviceError, messageOf } from '../common/errors.js';
import type { Bench } from './bench.js';
import { sideBySide, type Answer, type Check, type Fact, type Outcome, type Probe, type Settled } from './probe.js';
import type { CheckResult, FactResult } from './report.js';

type Heading = Pick<Check, 'name' | 'about'>;

/** Runs checks and facts on a bench, and keeps their results. Only an abort stops it. */
export class Session {
  readonly checks: CheckResult[] = [];
  readonly facts: FactResult[] = [];
  /** Why the whole crate is out of the test, once it is. */
  halted: string | undefined;
  private readonly bench: Bench;
  /** The same by slot. */
  private readonly dropped = new Map<number, string>();

  constructor(bench: Bench) {
    this.bench = bench;
  }

  async check(check: Check): Promise<void> {
    if (this.halted) return this.add(check, { value: { skip: this.halted } });
    if ('crate' in check) {
      this.add(check, await this.settle(() => check.crate(this.bench)));
      if (check.vital && this.checks.at(-1)!.status === 'fail') this.halted = `the ${check.name} check failed`;
      return;
    }
    for (const [slot, skip] of this.dropped) this.add(check, { value: { skip } }, slot);
    for (const [board, result] of await this.confirmed(check, check.board)) {
      this.add(check, result, board.slot);
      const lost = 'error' in result && result.error instanceof DeviceError && result.error.code === 'lost';
      if (lost || (check.vital && this.checks.at(-1)!.status === 'fail')) this.drop(board.slot, check);
    }
  }

  /** A fact belongs to a firmware, so one board of each is asked: the one that failed the fewest checks. */
  async fact({ name, about, advice, ...fact }: Fact): Promise<void> {
    const failures = ({ slot }: Board): number =>
      this.checks.filter((c) => c.slot === slot && c.status === 'fail').length;
    const firmwareOf = ({ firmware }: Board): string => [...new Set([firmware.version, firmware.pVersion])].join(' / ');
    const ranked = this.halted ? [] : this.bench.boards.toSorted((a, b) => failures(a) - failures(b));
    const asked = ranked.filter((board) => board === ranked.find((other) => firmwareOf(other) === firmwareOf(board)));
    if (asked.length === 0) this.facts.push({ name, about, verdict: 'cannot tell', detail: 'no board could be asked' });
    for (const [board, result] of await this.probe(fact, asked, fact.board)) {
      const { holds, detail }: Answer =
        'error' in result ? { holds: undefined, detail: messageOf(result.error) } : result.value;
      const verdict = holds === undefined ? 'cannot tell' : holds ? 'holds' : 'does not hold';
      const where = { slot: board.slot, firmware: firmwareOf(board) };
      this.facts.push({ name, about, ...where, verdict, detail, ...(holds === false && { advice }) });
    }
  }

  add({ name, about }: Heading, result: Settled<Outcome>, slot?: number): void {
    const outcome = 'error' in result ? [messageOf(result.error)] : result.value;
    const [status, detail] = Array.isArray(outcome)
      ? ([outcome.length > 0 ? 'fail' : 'pass', outcome.join('; ')] as const)
      : 'skip' in outcome
        ? (['skip', outcome.skip] as const)
        : (['pass', outcome.remark] as const);
    this.checks.push({ name, about, ...(slot !== undefined && { slot }), status, detail });
  }

  drop(slot: number, { name }: Heading): void {
    this.dropped.set(slot, `the ${name} check failed`);
    this.bench.boards = this.bench.boards.filter((board) => board.slot !== slot);
  }

  async settle<T>(work: () => T | Promise<T>): Promise<Settled<T>> {
    try {
      return { value: await work() };
    } catch (error) {
      this.bench.signal?.throwIfAborted();
      return { error };
    }
  }

  private async confirmed(check: Check, probe: Probe<Outcome>): Promise<Map<Board, Settled<Outcome>>> {
    const problemsOf = (result: Settled<Outcome> | undefined): string[] =>
      result && 'value' in result && Array.isArray(result.value) ? result.value : [];
    const results = new Map(await this.probe(check, this.bench.boards, probe));
    const failed = check.pulsed ? [...results.keys()].filter((board) => problemsOf(results.get(board)).length > 0) : [];
    for (const [board, again] of await this.probe(check, failed, probe)) {
      const passed = 'value' in again && (Array.isArray(again.value) ? !again.value[0] : 'remark' in again.value);
      const remark = `passed at the second try; the first found: ${problemsOf(results.get(board)).join('; ')}`;
      results.set(board, passed ? { value: { remark } } : again);
    }
    return results;
  }

  /** The results by rising slot. */
  private async probe<T>(
    { armed }: Pick<Check, 'armed'>,
    boards: Board[],
    probe: Probe<T>,
  ): Promise<[Board, Settled<T>][]> {
    const { bench } = this;
    if (boards.length === 0) return [];
    const results = new Map<Board, Settled<T>>();
    if (armed) {
      const crate = await this.settle(() => bench.prepareCrate());
      if ('error' in crate) return boards.map((board) => [board, crate]);
      for (const [board, ready] of await sideBySide(bench, boards, (one) => bench.prepare(one))) {
        if ('error' in ready) results.set(board, ready);
      }
    }
    const rest = await sideBySide(
      bench,
      boards.filter((board) => !results.has(board)),
      probe,
    );
    return [...results, ...rest].sort(([a], [b]) => a.slot - b.slot);
  }
}
