import type { Bus } from '../bus/bus.js';
import { via } from '../bus/gather.js';
import { generationOf, type Generation } from '../common/geometry.js';
import { flt } from '../registers/flt.js';
import { looksAbsent } from '../registers/generation.js';
import { decodeWord } from '../registers/register.js';
import { SLOT_STRIDE } from '../registers/table.js';

export interface Firmware {
  /** Only KATRIN firmware can be driven: the others have another register map. */
  readonly project: 'katrin' | 'auger' | 'unknown';
  readonly generation: Generation;
  /** Of the central FPGA, such as `2.1.1.4`. */
  readonly version: string;
  /** Of the channel FPGAs. */
  readonly pVersion: string;
  /** @internal */
  readonly words: { version: number; pVersion: number };
}

const projectOf = (word: number): Firmware['project'] =>
  (['unknown', 'auger', 'katrin'] as const)[decodeWord(flt.version, 3, word).project as number] ?? 'unknown';

const formatVersion = (word: number): string => Object.values(decodeWord(flt.version, 3, word)).join('.');

/** Manual, section 16. Undefined for an empty slot. */
export function readFirmware(bus: Bus, slot: number): Firmware | undefined {
  const read = ({ offset }: { offset: number }): number => via(bus).read(slot * SLOT_STRIDE + offset);
  const version = read(flt.version);
  if (looksAbsent(version)) return undefined;
  // Another project's map may have nothing at pVersion's address.
  const pVersion = projectOf(version) === 'katrin' ? read(flt.pVersion) : version;
  return {
    project: looksAbsent(pVersion) ? 'unknown' : projectOf(pVersion),
    generation: generationOf(version, pVersion),
    version: formatVersion(version),
    pVersion: formatVersion(pVersion),
    words: { version, pVersion },
  };
}
