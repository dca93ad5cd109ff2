// What a column holds, told from its heading.
import { nearest } from '../../../yaml/words.js';

export type ColumnKey = keyof typeof PLAIN | keyof typeof WITH_UNIT;

export interface Column {
  heading: string;
  /** Absent for a column that is passed over. */
  key?: ColumnKey;
  /** In lower case, as in `kev` or `counts`; `?` for one that is not known. */
  unit?: string | undefined;
}

/** The usual spelling of each, for messages. */
export const KNOWN_HEADINGS =
  'Crate, Slot, Channel, Pixel, Group, keV per count, keV offset, Threshold (keV), Gain, Enabled';

const NO = '(?:no|nr|num|number|id|index)?';
const EV = '([km]?ev)';
const COUNTS = '(?:(?:adc)?counts?|adc)';

// Both are matched against a heading in lower case, without spaces and signs, in which "/" has become "per".
const PLAIN = {
  crate: `k?crate${NO}`,
  slot: `(?:k|flt)?slot${NO}`,
  channel: `(?:k|flt)?(?:channel|chan|ch)${NO}`,
  segment: `(?:k|fpd)?(?:segment|pixel)${NO}`,
  group: '(?:detector)?group',
  gain: 'gain(?:dac)?',
  enabled: 'enabled?',
};
const WITH_UNIT = {
  threshold: `(?:trigger)?(?:thresholds?|thresh|thr)(?:in|per)?(?:${EV}|(${COUNTS})|raw|register|(?:filter|register)units)?`,
  keVPerCount: `(?:calibration|calib|cal|slope|gain)?(?:in|per)?${EV}(?:per)?(?:${COUNTS}|channel|ch)(?:\\1(?:per${COUNTS})?)?`,
  keVOffset: `${EV}offset(?:\\1)?|(?:calibration)?offset(?:in|per)?${EV}`,
};

const compile = (patterns: Partial<Record<ColumnKey, string>>): [ColumnKey, RegExp][] =>
  Object.entries(patterns).map(([key, pattern]) => [key as ColumnKey, new RegExp(`^(?:${pattern})$`)]);
const [plain, withUnit] = [compile(PLAIN), compile(WITH_UNIT)];

const squeeze = (text: string): string =>
  text
    .normalize('NFKC')
    .toLowerCase()
    .replaceAll('/', 'per')
    .replace(/[^\p{L}\p{N}%]/gu, '');

export function readHeading(heading: string): Column {
  if (heading.length > 200 || !/\p{L}/u.test(heading)) return { heading };
  const [whole, name] = [squeeze(heading), squeeze(heading.replace(/[([{].*/s, ''))];
  for (const [key, pattern] of withUnit) {
    const match = pattern.exec(whole);
    if (match) return { heading, key, unit: match.slice(1).find(Boolean) };
    if (pattern.test(name)) return { heading, key, unit: '?' };
  }
  // "Gain (dB)" is not the DAC's code, whereas "Slot (1-20)" is the slot.
  const key = plain.find(([, pattern]) => pattern.test(name))?.[0];
  const foreign = key === 'gain' && !/^gain(dac|code|raw|register|\d|to)*$/.test(whole);
  return key ? { heading, key, ...(foreign && { unit: '?' }) } : { heading };
}

/** The heading that an unknown one may be a slip for, among those that the table lacks. */
export function likelyHeading(heading: string, columns: readonly Column[]): string | undefined {
  const bare = (text: string): string => text.replace(/\s*[([{].*/s, '');
  const known = [...KNOWN_HEADINGS.split(', '), 'Segment'].map(bare);
  const present = new Set(columns.map(({ key }) => key));
  const lacking = known.filter((name) => !present.has(readHeading(name).key));
  return nearest(bare(heading), lacking);
}
