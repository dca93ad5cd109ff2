// Edits a header as text, which keeps the types of its values as ORCA's tools expect them.
import { InputError } from '../../common/errors.js';
import { headerRecord } from './header-record.js';
import { endOfElement } from './plist.js';
import { LENGTH_MASK } from './records.js';

const DESCRIPTION_KEY = '<key>dataDescription</key>';

/** The header of a run of no crates. */
export function standInText(runNumber: number, startTime: number, simulated: boolean): string {
  const { buffer } = headerRecord({ runNumber, startTime, crates: [] }, 0);
  return Buffer.from(buffer, 8)
    .toString()
    .replace(/(?<=Simulated<\/key>\s*<)false/, String(simulated));
}

function splitAtDescription(xml: string): [before: string, description: string, after: string] {
  const from = xml.indexOf(DESCRIPTION_KEY) + DESCRIPTION_KEY.length;
  if (from < DESCRIPTION_KEY.length) return [xml, '', ''];
  const end = endOfElement(xml, from);
  return [xml.slice(0, from), xml.slice(from, end), xml.slice(end)];
}

let description: string | undefined;
const ownDescription = (): string => (description ??= splitAtDescription(standInText(0, 0, false))[1]);

/** The record of a stored header, for the only file of a run, whose records are in this package's form. */
export function rewrittenHeader(stored: string): Uint32Array {
  const [before, , after] = splitAtDescription(stored.slice(0, stored.lastIndexOf('>') + 1));
  const xml = (before + (after && ownDescription()) + after).replace(
    /(<key>fltv4<\/key>[^]*<key>Part<\/key>\s*<integer>)\d+/,
    (_, lead: string) => `${lead}0`,
  );
  // Padding is newlines, as ORCA's readers disagree about zeros.
  const record = new Uint32Array(2 + Math.ceil((xml.length + 1) / 4));
  if (record.length > LENGTH_MASK)
    throw new InputError('The header is too long to be written again. Use another format.');
  record.set([record.length, 4 * (record.length - 2)]);
  Buffer.from(record.buffer, 8).fill('\n').write(xml, 'latin1');
  return record;
}
