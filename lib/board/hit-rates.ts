import { InputError } from '../common/errors.js';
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

/** As ORCA has had it since it was written for generation 1. The manual, in section 14, has half of this from code 2 on. */
export function periodSeconds(code: number): number {
  return 2 ** code;
}

/** Late firmware of generation 2 may count pile-ups in the top byte. No source has the overflow there, but as bit 31. */
function onlyPileUps(word: number): boolean {
  return (word & 0x00ff0000) === 0 && (word & 0x7f000000) !== 0;
}

/** The trigger counters. They stand still while the crate is inhibited. */
export class HitRates {
  /** @internal */
  constructor(private readonly board: BoardAccess) {}

  /** The length of a period, in seconds. */
  period(): number {
    return periodSeconds(this.board.registers.hrControl.get('period'));
  }

  /** Sets the period in seconds (a power of two), and which channels count. */
  set({ period, channels }: { period?: number; channels?: readonly number[] }): void {
    const { registers } = this.board;
    const code = PERIOD_CODES.find((candidate) => periodSeconds(candidate) === period);
    if (period !== undefined && code === undefined) {
      const known = PERIOD_CODES.map(periodSeconds).join(', ');
      throw new InputError(`The hit-rate period must be one of ${known} seconds, not ${period}.`);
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
      const pileUps = this.board.generation === 2 && onlyPileUps(words[i]!);
      return { channel, count, rate: count / seconds, overflow: overflow && !pileUps };
    });
  }
}
