import type { Abortable } from '../bus/poll.js';
import { Mutex, withCleanup } from '../common/async.js';
import { checkInteger, InputError } from '../common/errors.js';
import { ALL_CHANNELS } from '../common/geometry.js';
import type { adc } from '../registers/adc.js';
import type { In } from '../registers/fields.js';
import { AdcChip, CHIPS, DATA_OUTPUTS, type AdcChipName, type AdcOutput, type AdcWriteOptions } from './adc-chip.js';
import { comparePattern, distance, PATTERNS, type AdcPattern, type PatternErrors } from './adc-patterns.js';
import { takeTraces, whileArmed, type Capturable, type Traces } from './capture.js';

export type AdcPower = In<typeof adc.modes.fields.power>;

export interface AdcSelection extends AdcWriteOptions {
  /** The default is all three. */
  chips?: readonly AdcChipName[] | undefined;
}

export interface AdcCheckOptions extends Abortable {
  /** The default is all twelve. */
  patterns?: readonly AdcPattern[] | undefined;
  channels?: readonly number[] | undefined;
}

/** What is wrong with one channel, over all the patterns checked. */
export interface AdcFault {
  channel: number;
  patterns: AdcPattern[];
  bits: { bit: number; reads: 'high' | 'low' | 'both' }[];
  message: string;
}

export interface AdcWire {
  channel: number;
  chip: AdcChipName;
  output: AdcOutput;
}

/** Two 16-bit words that differ in every bit. */
const USER_WORDS = [0x5a3c, 0xa5c3] as const;
/** Where a trace's ring begins is known only to a few samples, so its ends are not compared. */
const EDGE = 16;
/** Enough to number 24 outputs from 1. */
const CODE_BITS = 5;

/** The three ADC chips. Manual, section 7. */
export class Adc {
  readonly chips: readonly AdcChip[];
  private readonly board: Capturable;

  /** @internal */
  constructor(board: Capturable) {
    const spi = new Mutex();
    this.board = board;
    this.chips = CHIPS.map((name) => new AdcChip(board, name, spi));
  }

  chip(name: AdcChipName): AdcChip {
    const chip = this.chips.find((candidate) => candidate.name === name);
    if (chip) return chip;
    throw new InputError(`An ADC chip must be one of ${CHIPS.join(', ')}, not ${String(name)}.`);
  }

  async setPower(power: AdcPower, { chips = CHIPS, ...options }: AdcSelection = {}): Promise<void> {
    for (const chip of chips.map((name) => this.chip(name)))
      await chip.write('modes', { power: power ?? null }, options);
  }

  /** Sends a pattern in place of the samples, until it is set to `off`. `user` alternates two 16-bit words. */
  async setPattern(
    pattern: AdcPattern | 'off',
    {
      chips = CHIPS,
      userWords = USER_WORDS,
      ...options
    }: AdcSelection & { userWords?: readonly [number, number] } = {},
  ): Promise<void> {
    const words = [0, 1].map((i) => checkInteger('A user word', userWords[i], 0, 0xffff));
    for (const chip of chips.map((name) => this.chip(name))) {
      for (const n of pattern === 'user' ? ([1, 2] as const) : []) {
        await chip.write(`userPattern${n}Low`, { value: words[n - 1]! & 0xff }, options);
        await chip.write(`userPattern${n}High`, { value: words[n - 1]! >>> 8 }, options);
      }
      await chip.write(
        'testIo',
        { pattern: pattern ?? null, userMode: pattern === 'user' ? 'alternate' : 'off' },
        options,
      );
    }
  }

  /** Sends each pattern through each channel's trace memory. Returns the channels that differ, and ends with patterns off. */
  async check({ patterns = PATTERNS, channels = ALL_CHANNELS, signal }: AdcCheckOptions = {}): Promise<AdcFault[]> {
    if (patterns.length === 0 || !patterns.every((pattern) => PATTERNS.includes(pattern))) {
      throw new InputError(`Name one or more of the ADC patterns ${PATTERNS.join(', ')}, not "${patterns.join()}".`);
    }
    const found = new Map(channels.map((channel) => [channel, new Map<AdcPattern, PatternErrors>()]));
    await this.withPatterns(channels, signal, async () => {
      for (const pattern of patterns) {
        await this.setPattern(pattern, { signal });
        const traces = await takeTraces(this.board, { signal });
        for (const [channel, byPattern] of found) {
          const samples = middleOf(traces, channel);
          const errors = samples ? comparePattern(pattern, samples, USER_WORDS) : { wrong: 0, bits: [] };
          if (errors) byPattern.set(pattern, errors);
        }
      }
    });
    return [...found].filter(([, errors]) => errors.size > 0).map(([channel, errors]) => summarize(channel, errors));
  }

  /** Finds the output that serves each channel. A channel that follows none is left out. Ends with patterns off. */
  async wiring({ signal }: Abortable = {}): Promise<AdcWire[]> {
    const outputs = CHIPS.flatMap((chip) => DATA_OUTPUTS.map((output) => ({ chip, output })));
    const codes = ALL_CHANNELS.map(() => 0);
    // Each output spells its number, a bit a trace, in all ones or all zeros. A few bad bits do not change the reading.
    await this.withPatterns(ALL_CHANNELS, signal, async () => {
      for (let bit = 0; bit < CODE_BITS; bit++) {
        await this.setPattern('zero', { signal });
        for (const name of CHIPS) {
          const ones = outputs
            .filter(({ chip }, i) => chip === name && ((i + 1) >> bit) & 1)
            .map(({ output }) => output);
          if (ones.length > 0) await this.setPattern('fullScale', { chips: [name], outputs: ones, signal });
        }
        const traces = await takeTraces(this.board, { signal });
        for (const channel of ALL_CHANNELS) codes[channel]! += levelOf(middleOf(traces, channel)) * 2 ** bit;
      }
    });
    return codes.flatMap((code, channel) => (outputs[code - 1] ? [{ channel, ...outputs[code - 1]! }] : []));
  }

  /** @internal */
  writtenChips(): AdcChipName[] {
    return this.chips.filter(({ written }) => written).map(({ name }) => name);
  }

  /** @internal Has the chips that were written to send samples again. */
  async endTests(chips = this.writtenChips()): Promise<void> {
    await this.setPattern('off', { chips, undoing: true });
    await this.setPower('run', { chips, undoing: true });
    for (const chip of this.chips) chip.written = false;
  }

  private withPatterns(
    channels: readonly number[],
    signal: AbortSignal | undefined,
    work: () => Promise<void>,
  ): Promise<void> {
    return whileArmed(this.board, channels, () => withCleanup(work, () => this.setPattern('off')), { signal });
  }
}

function middleOf(traces: Traces, channel: number): Uint16Array | undefined {
  return traces.get(channel)?.subarray(EDGE, -EDGE);
}

/** 1 or 0 where at least three quarters of the bits are, and NaN otherwise. */
function levelOf(samples: Uint16Array | undefined): number {
  if (!samples) return NaN;
  const some = samples.subarray(0, 64);
  const share = distance(some, new Uint16Array(some.length)) / (some.length * 12);
  return share >= 0.75 ? 1 : share <= 0.25 ? 0 : NaN;
}

function summarize(channel: number, byPattern: Map<AdcPattern, PatternErrors>): AdcFault {
  const readings = new Map<number, PatternErrors['bits'][number]['reads']>();
  for (const { bit, reads } of [...byPattern.values()].flatMap((errors) => errors.bits)) {
    readings.set(bit, (readings.get(bit) ?? reads) === reads ? reads : 'both');
  }
  const bits = [...readings].sort(([a], [b]) => a - b).map(([bit, reads]) => ({ bit, reads }));
  const patterns = [...byPattern.keys()];
  const words = { high: 'reads 1 for 0', low: 'reads 0 for 1', both: 'is wrong both ways' };
  const named = bits.map(({ bit, reads }) => `bit ${bit} ${words[reads]}`).join(', ');
  const cause = bits.length > 0 && bits.length <= 6 ? named : `it does not show ${patterns.join(', ')}`;
  return { channel, patterns, bits, message: `channel ${channel}: ${cause}` };
}
