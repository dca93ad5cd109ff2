import { generationOf, SLOTS, type Generation } from '../common/geometry.js';
import { adc } from './adc.js';
import type { Generations, Layout } from './fields.js';
import { flt } from './flt.js';
import { looksAbsent, SLT_KINDS } from './generation.js';
import { hex } from '../common/format.js';
import { decodeWord } from './register.js';
import { slt } from './slt.js';
import { labelOf, placesAt, SLOT_STRIDE, type RegisterSpec } from './table.js';

const onlyIn = ({ since, until }: Required<Generations>): string =>
  since === 1 && until === 3 ? '' : ` (gen ${[...new Set([since, until])].join(', ')})`;

function whoHas({ offset, extra, since = 1, until = 3 }: RegisterSpec): string {
  if (offset < SLOT_STRIDE) return extra ? ` (gen 3, if board.has('${extra}'))` : onlyIn({ since, until });
  if (extra) return ` (if slt.has('${extra}'))`;
  return since === 1 && until === 3 ? '' : ` (kind ${SLT_KINDS.slice(since - 1, until).join(', ')})`;
}

function rangeOf({ kind, min, max, choices }: Layout): string {
  if (kind === 'number') return `${min} to ${max}`;
  const named = Object.entries(choices).map(([name, value]) => `${value} ${name}`);
  return kind === 'flag' ? 'true or false' : named.join(', ');
}

/** A register in words, for the command line, the docs and editors. A field is listed once for each of its layouts. */
export function explain(spec: RegisterSpec): {
  about: string;
  fields: Record<'name' | 'bits' | 'range' | 'about', string>[];
} {
  const fields = Object.entries(spec.fields).flatMap(([name, { layouts, writable }]) =>
    layouts.map((layout) => ({
      name,
      bits: [...new Set([layout.high, layout.low])].join(':'),
      range: `${rangeOf(layout)}${writable ? '' : ', read-only'}${onlyIn(layout)}`,
      about: layout.about,
    })),
  );
  return { about: spec.about + whoHas(spec), fields };
}

/** Fields as `name=value`, with a set flag as its bare name and a clear one left out. */
export function showFields(fields: Record<string, unknown>): string {
  return Object.entries(fields)
    .filter(([, value]) => value !== false)
    .map(([name, value]) => (value === true ? name : `${name}=${String(value)}`))
    .join(' ');
}

/** Makes a function that puts an access into words. It learns each board's layouts from the versions that pass by. */
export function createDescriber(): (address: number, value?: number) => string {
  const generations = new Map<number, Generation>();
  return (address, value) => {
    const slot = Math.floor(address / SLOT_STRIDE);
    const onBoard = slot >= 1 && slot <= SLOTS;
    const [place] = onBoard ? placesAt(flt, address % SLOT_STRIDE) : placesAt(slt, address);
    if (!place) return `address ${hex(address, 6)}`;
    const inChip = place.spec.length === 256 ? placesAt(adc, place.index * 4)[0]?.spec : undefined;
    const label = `${onBoard ? `slot ${slot}` : 'SLT'} ${inChip ? `${place.spec.name}.${inChip.name}` : labelOf(place)}`;
    if (value === undefined) return label;
    if (place.spec === flt.version || place.spec === flt.pVersion) {
      if (looksAbsent(value)) return `${label} (no board)`;
      generations.set(slot, Math.min(generationOf(value), generations.get(slot) ?? 3) as Generation);
    }
    return `${label} {${showFields(decodeWord(inChip ?? place.spec, generations.get(slot) ?? 3, value))}}`;
  };
}
