// What a header's card says about the kind of board and of run.
import { generationOf, type Generation } from '../../common/geometry.js';
import type { RunMode } from '../../common/run.js';
import type { BoardSettings } from '../../common/settings.js';
import { FLT_CLASS } from './dictionary.js';
import { asInteger, type PlistDict } from './plist.js';

const GENERIC_FLT_CLASS = 'ORIpeV4FLTModel';

/** By ORCA's `runMode`. */
export const ORCA_MODES: Record<number, [RunMode, BoardSettings['filter']]> = {
  0: ['energy', 'trapezoid'],
  1: ['trace', 'trapezoid'],
  2: ['histogram', 'trapezoid'],
  3: ['energy', 'veto'],
  4: ['trace', 'veto'],
  7: ['trace', 'trapezoid'],
  8: ['energy', 'bipolar'],
  9: ['trace', 'bipolar'],
};

export function isFltCard(card: PlistDict): boolean {
  return card['Class Name'] === FLT_CLASS || card['Class Name'] === GENERIC_FLT_CLASS;
}

export function generationOfCard(card: PlistDict): Generation {
  return generationOf(asInteger(card.CFPGAFirmwareVersion), asInteger(card.FPGA8FirmwareVersion));
}

/** Until then, BoxcarLength was the length less 1. */
const BOXCAR_AS_EXPONENT = Date.UTC(2018, 11, 1) / 1000;

/** The samples of the veto filter, in a run that began at `startTime`. */
export function boxcarOfCard(card: PlistDict, startTime = Infinity): number | undefined {
  const stored = asInteger(card.BoxcarLength) ?? -1;
  const [samples, highest] = startTime < BOXCAR_AS_EXPONENT ? [stored + 1, 7] : [2 ** stored, 4];
  return stored >= 0 && stored <= highest ? samples : undefined;
}
