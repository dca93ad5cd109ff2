import { CHIPS } from '../board/adc-chip.js';
import type { Board } from '../board/board.js';
import { arm, clearEvents, NEVER, takeHits } from '../board/capture.js';
import type { InterruptSource } from '../board/interrupts.js';
import { clearLosses } from '../board/loss-counters.js';
import { AccessList } from '../bus/access-list.js';
import { withCleanup } from '../common/async.js';
import { ALL_CHANNELS, VETO_CHANNELS } from '../common/geometry.js';
import type { CrateControl } from '../crate/crate.js';
import { DEFAULT_HEIGHT, DEFAULT_TIMING } from '../crate/pulser.js';
import { encode, layoutIn } from '../registers/fields.js';
import { flt } from '../registers/flt.js';

/** Something that is done once for the whole crate, such as waiting for a strobe. */
export type Step = (bench: Bench) => Promise<unknown>;

/** A board's way through a probe. It yields each step that it shares with the other boards. */
export type Steps<T> = AsyncGenerator<Step, T, void>;

/** Short, so that a test pulse of any length gives a response. */
export const FILTER = { shaping: 4, gap: 4 };
export const FILTER_LENGTH = 2 ** FILTER.shaping;
export const DAC_DEFAULT = 0x800;
const DAC_SETTLE_MS = 30;
/** Counters latch and pages swap at the strobe. */
const AFTER_STROBE_MS = 5;
/** Clocks are written from 0.3 to 0.7 s after a strobe. Beginning early leaves time for many boards. */
export const MID_SECOND_MS = 310;

/** What was found on a board before the self-test changed anything. */
export interface Start {
  ahead: number;
  pending: InterruptSource[];
}

/** The state that the probes of one self-test share. */
export class Bench {
  /** Those that have failed no vital check. */
  boards: Board[];
  tookRun = false;
  readonly starts = new Map<Board, Start>();
  readonly signal: AbortSignal | undefined;
  readonly crate: CrateControl;
  /** The channels that each board was found to have, once it has been prepared. */
  private readonly prepared = new Map<Board, readonly number[]>();

  constructor(crate: CrateControl, boards: Board[], signal?: AbortSignal) {
    this.crate = crate;
    this.boards = boards;
    this.signal = signal;
  }

  sleep(ms: number): Promise<void> {
    return this.crate.bus.clock.sleep(ms, this.signal);
  }

  /** All 24, but on veto firmware. */
  channels(board: Board): readonly number[] {
    return this.prepared.get(board) ?? ALL_CHANNELS;
  }

  /** Lets `work` take a run on the crate, which the self-test has reserved. */
  lendCrate<T>(work: () => Promise<T>): Promise<T> {
    this.tookRun = true;
    this.crate.runState = 'none';
    return withCleanup(work, () => {
      this.crate.checkNoRun();
      this.crate.runState = 'preparing';
    });
  }

  /** Lifts the inhibit, and sets the pulser up as ORCA does. Events stay in the boards' own FIFOs. */
  async prepareCrate(): Promise<void> {
    const { slt, pulser } = this.crate;
    slt.keepEventsOut();
    slt.registers.control.update({ otherInhibits: 0 });
    pulser.set({ shape: DEFAULT_HEIGHT, timing: [DEFAULT_TIMING] });
    if (slt.inhibited()) await slt.release(this);
  }

  /** Leaves the board running and empty. Every channel gets the test pulse, and none triggers by itself. */
  async *prepare(board: Board): Steps<void> {
    const { registers, generation } = board;
    const since2 = <T>(value: T): T | undefined => (generation > 1 ? value : undefined);
    await board.setMode('standby', this);
    const first = !this.prepared.has(board);
    // Another program may have left a pattern on.
    await board.adc.endTests(first ? [...CHIPS] : undefined);
    if (board.has('energyOffset')) registers.energyOffset.update({ value: 0 });
    const { offset, gains } = board.analog.read();
    // At first, the registers may show values that were never loaded.
    const loaded = !first && [offset, ...gains].every((code) => code === DAC_DEFAULT);
    if (first) this.prepared.set(board, ALL_CHANNELS);
    if (!loaded) yield* this.loadDacs(board, DAC_DEFAULT, DAC_DEFAULT);
    registers.control.update({ fifoStopsWhenFull: true, fifo64: since2(false), testPulse: true });
    await board.filter.set({ ...FILTER, poleZero: since2(0), boxcar: since2(0) }, this);
    board.pulser.load([[], ALL_CHANNELS]);
    // The board may lack some of the channels that were left counting.
    board.hitRates.set({ channels: [] });
    await arm(board, ALL_CHANNELS, NEVER, this);
    if (first && (await this.isVeto(board))) this.prepared.set(board, VETO_CHANNELS);
  }

  /** No register tells veto firmware, but the six channels that it lacks answer no trigger. */
  private async isVeto(board: Board): Promise<boolean> {
    board.softwareTrigger();
    await this.sleep(1);
    const hits = takeHits(board);
    await clearEvents(board, this);
    return hits.length >= VETO_CHANNELS.length - 2 && hits.every(({ channel }) => VETO_CHANNELS.includes(channel));
  }

  async *loadDacs(board: Board, offset: number, gains: number): Steps<void> {
    await board.analog.load({ offset, gains }, { signal: this.signal, settleMs: 0 });
    yield settleDacs;
  }

  /** Removes what the probes left that is no setting: events, ADC patterns, counts and interrupts. It never aborts. */
  async tidy(board: Board): Promise<void> {
    await board.adc.endTests();
    if (this.prepared.has(board)) {
      await board.setMode('standby');
      board.registers.command.strobe('resetTestPulse', 'resetFifo', 'resetPages');
      await board.idle();
      clearLosses(board);
    }
    const before = this.starts.get(board)?.pending ?? [];
    board.interrupts.acknowledge(...board.interrupts.pending().filter((source) => !before.includes(source)));
  }
}

const settleDacs: Step = (bench) => bench.sleep(DAC_SETTLE_MS);

export const nextSecond: Step = async (bench) => {
  await bench.crate.slt.nextSecond(bench);
  await bench.sleep(AFTER_STROBE_MS);
};

export const midSecond: Step = async (bench) => {
  await bench.crate.slt.nextSecond(bench);
  await bench.sleep(MID_SECOND_MS);
};

export const inhibit: Step = (bench) => bench.crate.slt.inhibit(bench);

/** Software triggers in one batch. The read after each keeps them further apart than the dead time. */
export function triggerMany({ bus, registers }: Board, count: number): void {
  const word = encode(layoutIn(flt.command.fields.softwareTrigger, 3)!, 'Command', true);
  const list = new AccessList().write(registers.command.address, word).read(registers.version.address);
  bus.run(list, new Uint32Array(count), count);
}

export const NO_EVENT = 'the software trigger gives no event';

/** The same, and waits until their events are there. */
export async function trigger(board: Board, bench: Bench, count: number): Promise<void> {
  triggerMany(board, count);
  await bench.sleep(1);
}
