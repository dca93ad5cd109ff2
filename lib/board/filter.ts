import type { Abortable } from '../bus/poll.js';
import { DeviceError, InputError } from '../common/errors.js';
import { ALL_CHANNELS } from '../common/geometry.js';
import { readMany, type BoardAccess } from './access.js';
import { channelEntries, type PerChannel } from './channels.js';

export interface FilterValues {
  /** The filter integrates 2^shaping samples, so thresholds and energies scale with it. */
  shaping: number;
  gap: number;
  /** From generation 2. */
  poleZero?: number | undefined;
  /** From generation 2: the exponent of the veto filter's length. */
  boxcar?: number | undefined;
}

/** The trapezoidal filter and the trigger thresholds. */
export class Filter {
  /** @internal */
  constructor(private readonly board: BoardAccess) {}

  read(): FilterValues {
    const { runControl } = this.board.registers;
    const { shaping, gap, poleZero, boxcar } = runControl.decode(this.board.trust(runControl.read()));
    return this.board.generation === 1 ? { shaping, gap } : { shaping, gap, poleZero, boxcar };
  }

  /** Manual, section 9. Also starts the ADCs, the trace memory, the filter and the trigger. */
  async set({ shaping, gap, poleZero, boxcar }: FilterValues, { signal }: Abortable = {}): Promise<void> {
    const { board } = this;
    const values = {
      shaping: shaping ?? NaN,
      gap: gap ?? NaN,
      poleZero,
      boxcar,
      nFold: board.generation === 1 ? undefined : 1,
      storeData: true,
      runAdc: true,
      runFilter: true,
      runTrigger: true,
    };
    board.registers.runControl.encode(values);
    if (shaping === 8 && gap > 0) {
      throw new InputError(`Shaping 8 fills the filter's delay line, so the gap must be 0, not ${gap}.`);
    }
    board.checkNoRun();
    await board.idle({ signal });
    if (board.registers.runControl.update(values)) await board.idle({ signal });
    const found = this.read();
    if (found.shaping === shaping && found.gap === gap) return;
    const message = `Slot ${board.slot} reads back shaping ${found.shaping} and gap ${found.gap}`;
    throw new DeviceError('fault', `${message} after writing ${shaping} and ${gap}.`);
  }

  /** By channel, in filter units. */
  thresholds(): number[] {
    const registers = ALL_CHANNELS.map((channel) => this.board.registers.threshold(channel));
    const words = readMany(this.board.bus, registers);
    this.board.checkPresent();
    return words.map((word, channel) => registers[channel]!.decode(word).value);
  }

  /** Writes those that differ, and reads back. */
  setThresholds(thresholds: PerChannel<number>): void {
    const { threshold } = this.board.registers;
    const wanted = channelEntries(thresholds);
    for (const [channel, value] of wanted) threshold(channel).encode({ value: value ?? NaN });
    this.board.checkNoRun();
    const before = this.thresholds();
    for (const [channel, value] of wanted) if (before[channel] !== value) threshold(channel).write(value);
    const after = this.thresholds();
    for (const [channel, value] of wanted) {
      if (after[channel] === value) continue;
      const what = `The threshold of slot ${this.board.slot}, channel ${channel}`;
      throw new DeviceError('fault', `${what} reads back as ${after[channel]} after writing ${value}.`);
    }
  }
}
