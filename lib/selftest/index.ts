import type { Abortable } from '../bus/poll.js';
import { checkInteger, InputError, messageOf, type DeviceError } from '../common/errors.js';
import { SLOTS } from '../common/geometry.js';
import type { CrateControl } from '../crate/crate.js';
import { keepingSignature } from '../crate/run-owner.js';
import { boardsAhead } from '../crate/time.js';
import { restore, restoreAfter, snapshot, type Snapshot } from '../settings/apply/snapshot.js';
import { Bench, MID_SECOND_MS } from './bench.js';
import { CHECKS, FACTS, FIRST_CHECKS, RESTORE } from './catalogue.js';
import { presence } from './checks/access.js';
import { device } from './checks/controller.js';
import type { Check, Fact } from './probe.js';
import type { SelfTestReport } from './report.js';
import { Session } from './session.js';

export type { SelfTestReport } from './report.js';

export interface SelfTestOptions extends Abortable {
  /** The slots that must hold a board. No other board is tested. The default is every board that was found. */
  slots?: readonly number[] | undefined;
  /** Names of checks and facts, or `checks` or `facts` for all of a kind. The checks that the rest depend on always run. */
  only?: readonly string[] | undefined;
  /** Called before each check and fact. */
  onProgress?: ((progress: { name: string; done: number; total: number }) => void) | undefined;
}

/**
 * Checks the SLT and the boards, and tries the facts that the driver only infers. A fault is a failed check in the
 * report, not an error. The settings are restored, also when the signal aborts, whose reason is then thrown.
 */
export async function selfTest(crate: CrateControl, options: SelfTestOptions = {}): Promise<SelfTestReport> {
  const { slots, signal } = options;
  const plan = choose(options.only);
  if (slots?.length === 0) throw new InputError('Name at least one slot to test, or leave the slots out.');
  for (const slot of slots ?? []) checkInteger('A slot', slot, 1, SLOTS);
  signal?.throwIfAborted();
  crate.checkNoRun();

  const start = crate.bus.clock.now();
  const bench = new Bench(
    crate,
    crate.boards.filter(({ slot }) => slots?.includes(slot) ?? true),
    signal,
  );
  const session = new Session(bench);
  for (const check of FIRST_CHECKS) await session.check(check);
  if (!session.halted) await findMissing(crate, session, slots);
  const work = (): Promise<void> => runAndRestore(bench, session, plan, options);
  if (session.halted) await runPlan(session, plan, options);
  else await crate.whileReserved(() => keepingSignature(crate.slt.registers, crate.boards, work), { signal });

  const { checks, facts } = session;
  const seconds = Math.round(crate.bus.clock.now() - start) / 1000;
  const passed = checks.every(({ status }) => status !== 'fail');
  return { version: 1, device: crate.device, simulated: crate.simulated, passed, seconds, checks, facts };
}

/** @internal The report on a device that could not be opened. */
export function unopened(name: string, { message }: DeviceError): SelfTestReport {
  const checks = [{ name: device.name, about: device.about, status: 'fail', detail: message } as const];
  return { version: 1, device: name, simulated: /^sim(:|$)/.test(name), passed: false, seconds: 0, checks, facts: [] };
}

interface Plan {
  checks: Check[];
  facts: Fact[];
}

function choose(only: readonly string[] = ['checks', 'facts']): Plan {
  const known = ['checks', 'facts', ...[...FIRST_CHECKS, ...CHECKS, RESTORE, ...FACTS].map(({ name }) => name)];
  const unknown = only.length === 0 ? '' : only.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new InputError(`The self-test has no "${unknown}". It has: ${known.join(', ')}.`);
  return {
    checks: CHECKS.filter(({ name, vital }) => vital || only.includes(name) || only.includes('checks')),
    facts: FACTS.filter(({ name }) => only.includes(name) || only.includes('facts')),
  };
}

/** Unless its slot was asked for, a board of another project is no fault. */
async function findMissing(crate: CrateControl, session: Session, slots?: readonly number[]): Promise<void> {
  for (const slot of new Set(slots ?? crate.foreignBoards.map((board) => board.slot))) {
    const found = await session.settle(() => crate.board(slot));
    if (!('error' in found)) continue;
    session.add(presence, slots ? found : { value: { skip: messageOf(found.error) } }, slot);
  }
}

async function runPlan(session: Session, { checks, facts }: Plan, { onProgress }: SelfTestOptions): Promise<void> {
  const total = checks.length + facts.length;
  for (const [done, item] of [...checks, ...facts].entries()) {
    onProgress?.({ name: item.name, done, total });
    await ('advice' in item ? session.fact(item) : session.check(item));
  }
}

async function runAndRestore(bench: Bench, session: Session, plan: Plan, options: SelfTestOptions): Promise<void> {
  const before = await session.settle(() => save(bench));
  if ('error' in before) {
    session.halted = 'the settings could not be saved';
    await runPlan(session, plan, options);
    return session.add(RESTORE, before);
  }
  try {
    await runPlan(session, plan, options);
  } catch (error) {
    await tidy(bench);
    await restoreAfter(error, bench.crate, before.value);
  }
  const problems = await tidy(bench);
  const failed = (error: unknown): number => problems.push(messageOf(error));
  await restore(bench.crate, before.value).catch(failed);
  session.add(RESTORE, { value: problems });
}

function save(bench: Bench): Snapshot {
  const { crate, boards } = bench;
  const saved = snapshot(crate, boards);
  boardsAhead(crate, boards).forEach((ahead, i) => {
    const { interrupts } = boards[i]!;
    bench.starts.set(boards[i]!, { ahead, pending: interrupts.pending() });
    interrupts.acknowledge('syncError');
  });
  return saved;
}

async function tidy(bench: Bench): Promise<string[]> {
  const problems: string[] = [];
  const failed = (error: unknown): number => problems.push(messageOf(error));
  for (const board of bench.boards) await bench.tidy(board).catch(failed);
  await putClocksBack(bench).catch(failed);
  return problems;
}

/** A run gives the boards the SLT's second. */
async function putClocksBack({ crate, boards, starts, tookRun }: Bench): Promise<void> {
  const apart = tookRun ? boards.filter((board) => starts.get(board)?.ahead) : [];
  if (apart.length === 0) return;
  const second = await crate.slt.nextSecond();
  await crate.bus.clock.sleep(MID_SECOND_MS);
  for (const board of apart) board.registers.secTimer.write((second + starts.get(board)!.ahead) >>> 0);
}
