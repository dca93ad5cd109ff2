import { Mutex } from '../common/async.js';
import type { Scenario, SoftwareCrate } from '../bus/sim/index.js';
import { checkInteger, InputError } from '../common/errors.js';
import { chooseDevice, openCrate, type Crate } from '../open-crate.js';
import { runOnFreshCrate, runAndRestore, type Body, type Given } from './trial.js';

export interface FixtureOptions {
  /** The default is `FLTV4_DEVICE`, or else the software crate. */
  device?: string | undefined;
  /** What the software crate plays, unless the device names a scenario of its own. */
  scenario?: Scenario | string | undefined;
  /** The deadline of each test, which takes the place of the runner's. The default is 60000. */
  timeoutMs?: number | undefined;
}

/** For `it(title, ...)` of mocha, or of node:test. */
export type CrateTest = (this: unknown, ...context: unknown[]) => Promise<void>;

export interface CrateFixture {
  /** A test for any crate. The settings are restored after it. */
  test(body: (given: Given) => unknown): CrateTest;
  /** A test that needs the software crate's controls. On any other device it is pending. */
  simTest(body: (given: Given & { sim: SoftwareCrate }) => unknown): CrateTest;
  /** A test that needs a real crate, or a recording of one. On a simulated one it is pending. */
  hardwareTest(body: (given: Given) => unknown): CrateTest;
}

/** What mocha gives a test as `this`, and node:test as its argument. */
interface RunnerContext {
  skip(): void;
  timeout?(ms: number): unknown;
}

/** A crate takes one test at a time, also where the runner starts several. */
const turns = new Mutex();
let fallback: string | undefined;

/** Wraps tests so that each gets an open crate, and fails if it causes a violation in the software crate. */
export function crateFixture({ device, scenario, timeoutMs = 60_000 }: FixtureOptions = {}): CrateFixture {
  checkInteger('timeoutMs', timeoutMs, 1, 2 ** 31 - 1);
  // That the software crate stands in is said once, not for every test.
  const named = (): string =>
    (device ?? process.env.FLTV4_DEVICE) ? chooseDevice(device) : (fallback ??= chooseDevice(device));

  const wrap = (body: unknown, run: (body: Body) => Promise<boolean>): CrateTest => {
    if (typeof body !== 'function') throw new InputError('A test needs a function, which is given { crate }.');
    // With a declared parameter, mocha would wait for a callback.
    return async function (...context) {
      const runner = [this, context[0]].find(
        (one) => typeof (one as RunnerContext | undefined)?.skip === 'function',
      ) as RunnerContext | undefined;
      // A runner that gave up on a test would start the next before the settings are back.
      runner?.timeout?.(0);
      if (await turns.run(() => run((given) => body.call(this, given) as unknown))) return;
      if (!runner) throw new InputError('This test needs another kind of crate, and the runner cannot skip it.');
      runner.skip();
    };
  };
  const open = (): Promise<Crate> => openCrate(named(), { scenario });

  return {
    test: (body) => wrap(body, (bound) => runAndRestore(open, bound, timeoutMs, () => true)),
    hardwareTest: (body) => wrap(body, (bound) => runAndRestore(open, bound, timeoutMs, (crate) => !crate.simulated)),
    simTest: (body) =>
      wrap(body, async (bound) => {
        if (!/^sim(:|$)/.test(named())) return false;
        // A replay has no controls and skips these tests, so a recording must not hold them.
        await runOnFreshCrate(await openCrate(named(), { scenario, record: '' }), bound, timeoutMs);
        return true;
      }),
  };
}
