// Manual, section 10.
import { checkInteger, DeviceError, InputError } from '../common/errors.js';
import { ALL_CHANNELS } from '../common/geometry.js';
import type { PixelState } from '../common/settings.js';
import { readMany, type BoardAccess } from './access.js';
import { channelEntries, channelsOf, maskOf, type PerChannel } from './channels.js';

/** By their code: PixelSettings2 holds its high bit, PixelSettings1 its low bit. */
const STATES: readonly PixelState[] = ['normal', 'pattern', 'off', 'on'];
/** The link has no room for channels 22 and 23. */
const LINK_PIXELS = 22;
const START_BIT = 1 << 23;

/** What each channel sends on the pixel trigger link to the SLT. */
export class Pixels {
  /** @internal */
  constructor(private readonly board: BoardAccess) {}

  /** By channel. */
  read(): PixelState[] {
    const { pixelSettings1, pixelSettings2 } = this.board.registers;
    const [low, high] = readMany(this.board.bus, [pixelSettings1, pixelSettings2]) as [number, number];
    this.board.checkPresent();
    return ALL_CHANNELS.map((channel) => STATES[((high >>> channel) & 1) * 2 + ((low >>> channel) & 1)]!);
  }

  /** Writes what differs, and reads back. Channels left out keep their state. */
  set(states: PerChannel<PixelState>): void {
    const changes = channelEntries(states);
    for (const [, state] of changes) {
      if (STATES.includes(state)) continue;
      throw new InputError(`A pixel state must be one of ${STATES.join(', ')}, not ${String(state)}.`);
    }
    this.board.checkNoRun();
    const wanted = this.read();
    for (const [channel, state] of changes) wanted[channel] = state;
    const withBit = (bit: number): number => maskOf(ALL_CHANNELS.filter((c) => STATES.indexOf(wanted[c]!) & bit));
    this.board.registers.pixelSettings1.update({ channels: withBit(1) });
    this.board.registers.pixelSettings2.update({ channels: withBit(2) });
    const wrong = this.read().findIndex((state, channel) => state !== wanted[channel]);
    if (wrong < 0) return;
    const what = `The pixel state of slot ${this.board.slot}, channel ${wrong}`;
    throw new DeviceError('fault', `${what} does not read back as ${wanted[wrong]}.`);
  }

  /** The word that the board, as it is set now, sends when these channels trigger and its pattern word names those. */
  linkWord({
    triggered = [],
    pattern = [],
  }: { triggered?: readonly number[]; pattern?: readonly number[] } = {}): number {
    const sources = { normal: maskOf(triggered), pattern: maskOf(pattern), off: 0, on: ~0 };
    const states = this.read();
    return encodeLinkWord(ALL_CHANNELS.filter((c) => c < LINK_PIXELS && (sources[states[c]!] >>> c) & 1));
  }
}

/** The 24-bit word that carries these pixels, 0 to 21: a start bit, the pixels, and a bit that makes the ones odd. */
export function encodeLinkWord(pixels: readonly number[]): number {
  for (const pixel of pixels) checkInteger('A pixel of the link', pixel, 0, LINK_PIXELS - 1);
  const word = START_BIT | (maskOf(pixels) << 1);
  return isOdd(word) ? word : word | 1;
}

/** `valid` means that the start bit is set and the parity is right. */
export function decodeLinkWord(word: number): { pixels: number[]; valid: boolean } {
  checkInteger('A link word', word, 0, 0xffffff);
  return { pixels: channelsOf((word & ~START_BIT) >>> 1), valid: (word & START_BIT) !== 0 && isOdd(word) };
}

function isOdd(word: number): boolean {
  return channelsOf(word).length % 2 === 1;
}
