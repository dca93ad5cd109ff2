import { InputError } from '../common/errors.js';
import type { Generation } from '../common/geometry.js';
import { readMany, type BoardAccess } from './access.js';
import { channelsOf, maskOf } from './channels.js';

export interface ChannelRate {
  channel: number;
  /** Triggers in the last finished period. */
  count: number;
  /** In Hz. */
  rate: number;
  /** The counter ran over, so the count and the rate mean nothing. */
  overflow: boolean;
}

const PERIOD_CODES = [0, 1, 2, 3, 4, 5, 6];

/** Manual, section 14, for generation 1, where code 1 is not listed. */
export function periodSeconds(code: number, generation: Generation): number {
  return 2 ** (generation === 1 ? Math.max(code - 1, 0) : code);
}

/** The trigger counters. They stand still while the crate is inhibited. */
export class HitRates {
  /** @internal */
  constructor(private readonly board: BoardAccess) {}

  /** The length of a period, in seconds. */
  period(): number {
    return periodSeconds(this.board.registers.hrControl.get('period'), this.board.generation);
  }

  /** Sets the period in seconds (a power of two), and which channels count. */
  set({ period, channels }: { period?: number; channels?: readonly number[] }): void {
    const { registers, generation } = this.board;
    const code = PERIOD_CODES.find((candidate) => periodSeconds(candidate, generation) === period);
    if (period !== undefined && code === undefined) {
      const known = new Set(PERIOD_CODES.map((candidate) => periodSeconds(candidate, generation)));
      throw new InputError(`The hit-rate period must be one of ${[...known].join(', ')} seconds, not ${period}.`);
    }
    const mask = channels && maskOf(channels);
    this.board.checkNoRun();
    registers.hrControl.update({ period: code });
    registers.hrMeasEnable.update({ channels: mask });
  }

  /** The last finished period of each channel that counts. */
  read(): ChannelRate[] {
    const { bus, registers } = this.board;
    const channels = channelsOf(registers.hrMeasEnable.get('channels'));
    const seconds = this.period();
    const words = readMany(
      bus,
      channels.map((channel) => registers.hitRate(channel)),
    );
    this.board.checkPresent();
    return channels.map((channel, i) => {
      const { count, overflow } = registers.hitRate(channel).decode(words[i]!);
      return { channel, count, rate: count / seconds, overflow };
    });
  }
}
