import type { Board } from '../board/board.js';
import { maskOf } from '../board/channels.js';
import { WORD_MAX, type Bus } from '../bus/bus.js';
import type { Abortable } from '../bus/poll.js';
import { withCleanup } from '../common/async.js';
import { checkInteger, InputError } from '../common/errors.js';
import { slt } from '../registers/slt.js';
import type { ForeignRun } from './foreign-run.js';
import type { Slt } from './slt.js';

export interface PulseForm {
  /** A constant height, or up to 512 words of a shaped pulse. */
  shape?: number | readonly number[] | undefined;
  /** One word, above 0, for each pulse that a firing plays; up to 128. */
  timing?: readonly number[] | undefined;
}

export interface PulseOptions extends Abortable {
  /** The SLT's shape word. The default is 0x210. */
  height?: number | undefined;
  /** The default is 1. */
  count?: number | undefined;
  /** Waited after each pulse. The default is 1. */
  intervalMs?: number | undefined;
}

interface PulsedCrate {
  readonly bus: Bus;
  readonly slt: Slt;
  readonly boards: readonly Board[];
  readonly takingData: boolean;
  readonly foreignRun: ForeignRun;
  board(slot: number): Board;
  checkNoRun(): void;
}

export type ChannelsBySlot = Readonly<Record<number, readonly number[]>>;

// The values with which ORCA pulses a real crate. No source gives their units.
export const DEFAULT_HEIGHT = 0x210;
export const DEFAULT_TIMING = 0x164;
const SOFTWARE = 1;

/** The SLT's test pulse, which the boards' pattern memories route to their channels. Manual, section 8. */
export class CratePulser {
  /** @internal */
  constructor(private readonly crate: PulsedCrate) {}

  /** Pulses these channels, by slot, and leaves the pulser off. */
  async pulse(bySlot: ChannelsBySlot, { height, count = 1, intervalMs = 1, signal }: PulseOptions = {}): Promise<void> {
    checkInteger('The count of pulses', count, 1, 1_000_000);
    checkInteger('intervalMs', intervalMs, 1, 3_600_000);
    this.checkSelection(bySlot, height);
    await this.ruleOutRuns(signal);
    const play = async (): Promise<void> => {
      await this.select(bySlot, { height, signal });
      for (let fired = 0; fired < count; fired++) {
        this.fire();
        await this.crate.bus.clock.sleep(intervalMs, signal);
      }
    };
    await withCleanup(play, () => this.switchOff());
  }

  /** Prepares the crate so that each `fire` gives one pulse on these channels, by slot, and on no others. */
  async select(
    bySlot: ChannelsBySlot,
    { height, signal }: Pick<PulseOptions, 'height' | 'signal'> = {},
  ): Promise<void> {
    this.checkSelection(bySlot, height);
    await this.ruleOutRuns(signal);
    this.set({ shape: height ?? DEFAULT_HEIGHT, timing: [DEFAULT_TIMING] });
    for (const { slot, pulser } of this.crate.boards) {
      const channels = bySlot[slot];
      if (channels) pulser.load([[], channels]);
      // A board that is left out is touched only if its pulser is on, so that it may be faulty.
      if (channels || this.isOn(slot)) await pulser.setEnabled(channels !== undefined, { signal });
    }
  }

  /** Sets the SLT's shape and timing, and lets software fire it. What is left out keeps its value. */
  set({ shape, timing }: PulseForm): void {
    const { bus } = this.crate;
    const { control, testPulseShape, testPulseTiming } = this.crate.slt.registers;
    const shaped = Array.isArray(shape);
    const heights =
      shape === undefined ? [] : checkWords('shape', shaped ? shape : [shape], 0, slt.testPulseShape.length);
    const times = timing === undefined ? [] : checkWords('timing', timing, 1, slt.testPulseTiming.length);
    this.checkNoRun();
    this.crate.foreignRun.check();
    // The timing list ends at its first 0. A shaped pulse has no end mark, so what an earlier one left is cleared.
    if (timing)
      bus.writeBlock(testPulseTiming(0).address, padded(times, Math.min(times.length + 1, slt.testPulseTiming.length)));
    if (heights.length > 0)
      bus.writeBlock(testPulseShape(0).address, padded(heights, shaped ? slt.testPulseShape.length : 1));
    control.update({ testPulseSource: SOFTWARE, shapedTestPulse: shape === undefined ? undefined : shaped });
  }

  /** Plays the timing list once, from the start of each board's pattern unless told otherwise. Allowed during any run. */
  fire({ rewind = true }: { rewind?: boolean } = {}): void {
    if (rewind) for (const { slot, pulser } of this.crate.boards) if (this.isOn(slot)) pulser.rewind();
    this.crate.slt.registers.command.strobe('fireTestPulse');
  }

  /** Switches the pulser off in the SLT and on every board. */
  async off({ signal }: Abortable = {}): Promise<void> {
    await this.ruleOutRuns(signal);
    await this.switchOff(signal);
  }

  /** Another program's run that has begun meanwhile is better off without the pulser, too. */
  private async switchOff(signal?: AbortSignal): Promise<void> {
    this.checkNoRun();
    this.crate.slt.registers.control.update({ testPulseSource: 0 });
    for (const { slot, pulser } of this.crate.boards) if (this.isOn(slot)) await pulser.setEnabled(false, { signal });
  }

  /** False also for a board that is gone. */
  private isOn(slot: number): boolean {
    const { registers, firmware } = this.crate.board(slot);
    return registers.control.get('testPulse') && registers.version.read() === firmware.words.version;
  }

  private checkSelection(bySlot: ChannelsBySlot, height = DEFAULT_HEIGHT): void {
    checkInteger('The height of a test pulse', height, 0, WORD_MAX);
    const entries = Object.entries(bySlot ?? {});
    if (entries.length === 0 || !entries.every(([, channels]) => Array.isArray(channels))) {
      throw new InputError('Name the channels to pulse by slot, such as { 3: [0, 7] }.');
    }
    for (const [slot, channels] of entries) {
      this.crate.board(Number(slot));
      maskOf(channels);
    }
  }

  private ruleOutRuns(signal?: AbortSignal): Promise<void> {
    this.checkNoRun();
    return this.crate.foreignRun.ruleOut({ signal, brief: true });
  }

  private checkNoRun(): void {
    if (this.crate.takingData) this.crate.checkNoRun();
  }
}

function checkWords(what: string, words: readonly unknown[], min: number, length: number): number[] {
  checkInteger(`The length of a test pulse's ${what}`, words?.length, 1, length);
  return Array.from(words, (word) => checkInteger(`A word of a test pulse's ${what}`, word, min, WORD_MAX));
}

function padded(words: number[], length: number): Uint32Array {
  const block = new Uint32Array(length);
  block.set(words);
  return block;
}
