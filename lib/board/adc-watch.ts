// Sees what an ADC sends without SPI or a trigger, in the page that is being written. Manual, section 12.
import { AccessList } from '../bus/access-list.js';
import { slt } from '../registers/slt.js';
import type { BoardAccess } from './access.js';
import { recognise, RECOGNISED_SAMPLES, type AdcPattern } from './adc-patterns.js';
import { addPageRead, SAMPLE_VALUE } from './traces.js';

const SAMPLE_INHIBIT = 0x4000;
/** A page holds no stale sample after 103 us. */
export const PAGE_FILL_MS = 0.2;

/**
 * `count` values that each of these channels has just sent, in no order of time. A channel whose page shows none is left
 * out. The crate must be inhibited, and the board in a mode with events, with its pages reset at least `PAGE_FILL_MS` ago.
 */
export function liveSamples(board: BoardAccess, channels: readonly number[], count: number): Map<number, Uint16Array> {
  const { bus } = board;
  const list = new AccessList();
  for (const channel of channels) addPageRead(list, board, channel, 0, 0, count / 2);
  const stored = new Uint16Array(channels.length * count);
  bus.run(list.write(slt.pageSelect.offset, bus.read(slt.pageSelect.offset)), new Uint32Array(stored.buffer));
  board.checkPresent();
  return new Map(
    channels.flatMap((channel, i) => {
      const samples = stored.subarray(i * count, (i + 1) * count);
      // Without the flag, they may be left from an earlier test.
      const fresh = samples.every((sample) => sample & SAMPLE_INHIBIT);
      return fresh ? [[channel, samples.map((sample) => sample & SAMPLE_VALUE)] as const] : [];
    }),
  );
}

/** The pattern that each of these channels sends, if any, under the same conditions. */
export function patternsSent(board: BoardAccess, channels: readonly number[]): Map<number, AdcPattern> {
  return new Map(
    [...liveSamples(board, channels, RECOGNISED_SAMPLES)].flatMap(([channel, samples]) => {
      const pattern = recognise(samples);
      return pattern ? [[channel, pattern] as const] : [];
    }),
  );
}
