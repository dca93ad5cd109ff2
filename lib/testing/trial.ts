// One test, from opening the crate to closing it.
import { withCleanup } from '../common/async.js';
import type { SoftwareCrate } from '../bus/sim/index.js';
import { restore, snapshot, type Snapshot } from '../settings/apply/snapshot.js';
import { checkInteger, messageOf } from '../common/errors.js';
import type { Crate } from '../open-crate.js';
import { controlsOf } from './software.js';

export interface Given {
  crate: Crate;
  /** Aborts at the test's deadline. */
  signal: AbortSignal;
  /** Waits by the crate's clock, which takes no time on the software crate or in a replay. */
  sleep: (ms: number) => Promise<void>;
}

export type Body = (given: Given & { sim?: SoftwareCrate | undefined }) => unknown;

/** For a software crate that ends with the test, so that there is nothing to restore. */
export async function runOnFreshCrate(crate: Crate, body: Body, timeoutMs: number): Promise<void> {
  throwAll(await runAndClose(crate, (given) => body({ ...given, sim: controlsOf(crate) }), timeoutMs));
}

/** Returns false, having written nothing, if the crate does not suit the test. */
export async function runAndRestore(
  open: () => Promise<Crate>,
  body: Body,
  timeoutMs: number,
  suits: (crate: Crate) => boolean,
): Promise<boolean> {
  const crate = await open();
  let saved: Snapshot | undefined;
  try {
    // Holding refuses a crate on which another program is taking a run.
    if (suits(crate)) saved = await crate.whileReserved(() => Promise.resolve(snapshot(crate)));
  } finally {
    if (!saved) await crate.close();
  }
  if (!saved) return false;
  const errors = await runAndClose(crate, body, timeoutMs);
  await putBack(open, crate, saved).catch((error: unknown) => errors.push(error));
  throwAll(errors);
  return true;
}

/** Closing ends the test's runs, and whatever else it left going. Returns what went wrong. */
async function runAndClose(crate: Crate, body: Body, timeoutMs: number): Promise<unknown[]> {
  const errors: unknown[] = [];
  const note = (error: unknown): unknown => errors.push(error);
  const given = (signal: AbortSignal): Given => {
    const sleep = async (ms: number): Promise<void> =>
      crate.bus.clock.sleep(checkInteger('A sleep in ms', ms, 0, 2 ** 31 - 1), signal);
    return { crate, signal, sleep };
  };
  await withDeadline((signal) => body(given(signal)), timeoutMs).catch(note);
  await crate.close().catch(note);
  const violations = controlsOf(crate)?.violations() ?? [];
  if (violations.length > 0) note(new Error(`No real crate would have answered this:\n  ${violations.join('\n  ')}`));
  return errors;
}

async function withDeadline(work: (signal: AbortSignal) => unknown, ms: number): Promise<void> {
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise((_, reject) => {
    timer = setTimeout(() => {
      const error = new Error(
        `The test did not end within ${ms} ms. Give the fixture a longer timeoutMs if it needs one.`,
      );
      reject(error);
      controller.abort(error);
    }, ms);
  });
  try {
    await Promise.race([late, work(controller.signal)]);
  } finally {
    clearTimeout(timer);
  }
}

/** Through an opening of its own, which nothing of the test can reach. */
async function putBack(open: () => Promise<Crate>, used: Crate, saved: Snapshot): Promise<void> {
  const crate = await open();
  const endAdcTests = async (): Promise<void> => {
    for (const { slot, adc } of used.boards) {
      const chips = adc.writtenChips();
      if (chips.length > 0) await crate.board(slot).adc.endTests(chips);
    }
  };
  await withCleanup(
    () => withCleanup(endAdcTests, () => restore(crate, saved)),
    () => crate.close(),
  );
}

/** One error is thrown as it is, for the runner's diff. Several are told in one message. */
function throwAll(errors: unknown[]): void {
  if (errors.length === 0) return;
  const [first, ...others] = errors;
  const more = [...new Set(others.map(messageOf))].filter((message) => message !== messageOf(first));
  if (more.length === 0) throw first;
  throw new Error([messageOf(first), ...more].join('\nAlso: '), { cause: first });
}
