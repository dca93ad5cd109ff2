// What a header's card says about the kind of board and of run.
import type { RunMode } from '../../common/run.js';
import type { BoardSettings } from '../../common/settings.js';
import { FLT_CLASS } from './dictionary.js';
import type { PlistDict } from './header.js';

export const GENERIC_FLT_CLASS = 'ORIpeV4FLTModel';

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
