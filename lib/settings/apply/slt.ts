// The settings in the SLT's Control register.
import { DeviceError } from '../../common/errors.js';
import type { SltSettings } from '../../common/settings.js';
import type { CrateControl } from '../../crate/crate.js';
import { decodeWord } from '../../registers/register.js';
import { slt } from '../../registers/slt.js';
import type { SettingsChange } from './changes.js';
import type { Warnable } from '../input.js';

/** The first of the slot numbers that the SLT's registers take. */
export const SLT_SLOT = 21;
/** Source 0 is software, which runs need. */
const SOURCES = [1, 2, 3];

export function sltOfControl(word: number): Required<SltSettings> {
  const { ppsFromGps, otherInhibits } = decodeWord(slt.control, 3, word);
  const inhibits = SOURCES.filter((source) => (Number(otherInhibits) >> (source - 1)) & 1);
  return { strobe: ppsFromGps ? 'external' : 'internal', inhibits };
}

export function readSlt(crate: CrateControl): Required<SltSettings> {
  const word = crate.slt.registers.control.read();
  crate.checkPresent();
  return sltOfControl(word);
}

export function sltChanges(crate: CrateControl, wanted: SltSettings | undefined): SettingsChange[] {
  if (!wanted) return [];
  const held = readSlt(crate);
  const show = (value: string | number[]): string => [value].flat().join(', ') || 'none';
  return (['strobe', 'inhibits'] as const).flatMap((key) => {
    const [from, to] = [show(held[key]), show(wanted[key] ?? held[key])];
    return from === to ? [] : [{ slot: SLT_SLOT, key: `slt.${key}`, from, to }];
  });
}

/** Changes only the bits that are asked for. If they do not read back, it leaves the register as it was. */
export function configureSlt(crate: CrateControl, wanted: SltSettings): void {
  const { control } = crate.slt.registers;
  const before = control.read();
  crate.checkPresent();
  control.update({
    ppsFromGps: wanted.strobe && wanted.strobe === 'external',
    otherInhibits: wanted.inhibits?.reduce((bits, source) => bits | (1 << (source - 1)), 0),
  });
  const [wrong] = sltChanges(crate, wanted);
  if (!wrong) return;
  control.store(before);
  const what = `The setting ${wrong.key} reads back as ${wrong.from} after writing ${wrong.to}`;
  throw new DeviceError('fault', `${what}. The SLT's firmware may lack it.`);
}

/** For whoever reads the boards' settings. */
export function warnOfRun(crate: CrateControl, { onWarning }: Warnable): void {
  if (!onWarning || !crate.slt.registers.control.get('run')) return;
  onWarning(
    "The SLT's run bit is on. A run of fltv4 borrows fifoOverflow and hitRatePeriod, " +
      'so they may differ from its settings until it ends.',
  );
}
