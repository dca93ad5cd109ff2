// The cards in the header of a run file that ORCA wrote.
import { ALL_CHANNELS } from '../../common/geometry.js';
import type { RunMode } from '../../common/run.js';
import { boxcarOfCard, generationOfCard, ORCA_MODES } from '../../runfile/orca/cards.js';
import { FLT_CLASS } from '../../runfile/orca/dictionary.js';
import { asInteger, type PlistDict } from '../../runfile/orca/plist.js';
import type { BoardInput, ChannelInput } from '../input.js';
import { inRange, RANGES, shapingRange, type Ranged } from '../limits.js';
import type { Remarks } from '../remarks.js';

/** Every version of both classes writes these. The others came later, so their absence needs no remark. */
const EXPECTED = ['thresholds', 'gains', 'triggerEnabledMask', 'postTriggerTime', 'analogOffset', 'gapLength'];

export function modeOfCard(card: PlistDict): RunMode {
  return ORCA_MODES[asInteger(card.runMode) ?? 0]?.[0] ?? 'energy';
}

/** A value that no board could hold is left to its default, with a warning. */
export function boardOfCard(card: PlistDict, startTime: number | undefined, remarks: Remarks): BoardInput {
  const slot = asInteger(card.Card) ?? NaN;
  const from = new CardReader(card, (sentence, detail) => remarks.add({ slot }, sentence, detail));
  const missing = EXPECTED.filter((name) => card[name] === undefined);
  if (missing.length > 0) from.warn(`the header lacks ${missing.join(', ')}, so the defaults stand in.`);
  if (card['Class Name'] === FLT_CLASS) from.warn('ORCA stores no pole-zero correction in a header, so poleZero is 0.');
  const filter = from.choice('runMode', ORCA_MODES)?.[1];
  const shaping = from.shaping(shapingRange(filter));
  const gap = from.number('gapLength', 'gap');
  if (shaping === 8 && gap) from.warn(`the gap of ${gap} becomes 0, as it does on a board with shaping 8.`);
  return {
    slot,
    shaping,
    gap: shaping === 8 ? 0 : gap,
    postTrigger: from.number('postTriggerTime', 'postTrigger'),
    offset: from.number('analogOffset', 'offset'),
    fifoOverflow: from.choice('fifoBehaviour', ['overwrite', 'stop'] as const),
    fifoDepth: from.choice('FifoLength64', [512, 64] as const),
    hitRatePeriod: from.number('hitRateLength', 'hitRatePeriod'),
    filter,
    boxcar: from.boxcar(startTime),
    energyOffset: from.number('energyOffset', 'energyOffset'),
    histogram: {
      min: from.number('histEMin', 'min'),
      binExponent: from.number('histEBin', 'binExponent'),
      seconds: from.number('histMeasTime', 'seconds'),
      clear: from.choice('histClrMode', ['auto', 'user'] as const),
      stopIfNotCleared: from.choice('histMode', [false, true]),
    },
    channels: ALL_CHANNELS.map((channel) => from.channel(channel)),
  };
}

class CardReader {
  constructor(
    private readonly card: PlistDict,
    readonly warn: (sentence: string, detail?: string) => void,
  ) {}

  number(name: string, key: Ranged, value = this.card[name]): number | undefined {
    // ORCA writes a negative number signed or as its 32 bits.
    const signed = RANGES[key][0] < 0 && Number.isInteger(value) ? (value as number) | 0 : value;
    if (signed === undefined || inRange(key, signed)) return signed;
    const kind = `${name.replace(/\[\d+]$/, '')} is not from ${RANGES[key].join(' to ')}, so the default stands in.`;
    this.warn(kind, `${name} is ${show(value)}.`);
    return undefined;
  }

  choice<T>(name: string, meanings: Readonly<Record<number, T>>): T | undefined {
    const value = this.card[name];
    if (value === undefined) return undefined;
    const meaning = meanings[typeof value === 'boolean' ? Number(value) : (asInteger(value) ?? -1)];
    if (meaning === undefined) this.warn(`${name} has the unknown value ${show(value)}, so the default stands in.`);
    return meaning;
  }

  shaping(range: Ranged): number | undefined {
    if (this.card.filterShapingLength !== undefined) return this.number('filterShapingLength', range);
    const length = asInteger(this.card.filterLength);
    // The generic class may have added 2 to the exponent; the KATRIN class may store the length itself.
    const readings = length === undefined ? [] : [length, length - 2, Math.log2(length)];
    const shaping = readings.find((reading) => inRange('shaping', reading));
    this.warn(
      shaping === undefined
        ? 'the header has no usable shaping, so the default stands in. Check it: thresholds scale with 2^shaping.'
        : `shaping ${shaping} comes from filterLength ${length}, which ORCA may store 2 too high. ` +
            'Check it: thresholds scale with 2^shaping.',
    );
    return shaping;
  }

  /** The code of generation 3. For an older board it is the length, which holds whatever the firmware. */
  boxcar(startTime: number | undefined): number | string | undefined {
    const stored = this.card.BoxcarLength;
    const samples = boxcarOfCard(this.card, startTime);
    if (samples === undefined || samples === 1) return this.number('BoxcarLength', 'boxcar');
    if (generationOfCard(this.card) === 2 && samples <= 4) return `${samples} samples`;
    const code = Math.round(Math.log2(samples));
    if (samples !== 2 ** (stored as number)) {
      const doubt = 'the run is older than December 2018, when the boxcar became 2^code samples. Check your firmware.';
      this.warn(doubt, `BoxcarLength ${show(stored)} meant ${samples} samples, and becomes ${code}, or ${2 ** code}.`);
    }
    return code;
  }

  channel(channel: number): ChannelInput {
    const bit = (name: string): boolean | undefined => {
      const mask = asInteger(this.card[name]);
      return mask === undefined ? undefined : ((mask >>> channel) & 1) === 1;
    };
    const item = (name: string, key: Ranged): number | undefined => {
      const list = this.card[name];
      if (list === undefined) return undefined;
      return this.number(`${name}[${channel}]`, key, (Array.isArray(list) ? (list[channel] as unknown) : null) ?? null);
    };
    return {
      enabled: bit('triggerEnabledMask'),
      hitRate: bit('hitRateEnabledMask'),
      threshold: item('thresholds', 'threshold'),
      gain: item('gains', 'gain'),
    };
  }
}

/** Whether the card is an SLT's, of either class. */
export function isSltCard(card: PlistDict): boolean {
  return /^OR(Katrin|Ipe)V4SLTModel$/.test(String(card['Class Name']));
}

function show(value: unknown): string {
  return value === null ? 'a missing value' : JSON.stringify(value).slice(0, 40);
}
