import { CHANNELS, SLOTS, type Generation } from '../common/geometry.js';
import { adc } from './adc.js';
import { flt } from './flt.js';
import { generationOf, looksAbsent } from './generation.js';
import { hex } from '../common/format.js';
import { decodeWord } from './register.js';
import { slt } from './slt.js';
import { CHANNEL_STRIDE, SLOT_STRIDE, type RegisterSpec, type RegisterTable } from './table.js';

interface Place {
  spec: RegisterSpec;
  label: string;
}

function find(table: RegisterTable, offset: number): Place | undefined {
  for (const spec of Object.values(table)) {
    const channel = spec.perChannel ? Math.floor(offset / CHANNEL_STRIDE) : 0;
    const index = (offset - channel * CHANNEL_STRIDE - spec.offset) / 4;
    if (channel >= CHANNELS || index < 0 || index >= (spec.length ?? 1)) continue;
    const chipRegister = spec.length === 256 ? find(adc, index * 4) : undefined;
    if (chipRegister) return { spec: chipRegister.spec, label: `${spec.name}.${chipRegister.label}` };
    return { spec, label: `${spec.name}${spec.length ? `[${index}]` : ''}${spec.perChannel ? ` ch ${channel}` : ''}` };
  }
  return undefined;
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
    const place = onBoard ? find(flt, address % SLOT_STRIDE) : find(slt, address);
    if (!place) return `address ${hex(address, 6)}`;
    const label = `${onBoard ? `slot ${slot}` : 'SLT'} ${place.label}`;
    if (value === undefined) return label;
    if (place.spec === flt.version || place.spec === flt.pVersion) {
      if (looksAbsent(value)) return `${label} (no board)`;
      generations.set(slot, Math.min(generationOf(value), generations.get(slot) ?? 3) as Generation);
    }
    return `${label} {${showFields(decodeWord(place.spec, generations.get(slot) ?? 3, value))}}`;
  };
}
