// A run's settings in one flat form for display and export, whoever wrote the file.
import { ALL_CHANNELS, generationOf, SLOTS } from '../common/geometry.js';
import type { RunInfo } from '../common/run.js';
import { filterLength } from '../common/settings.js';
import { boxcarOfCard, isFltCard, ORCA_MODES } from './orca/cards.js';
import { segmentsOfHeader } from './orca/geometry.js';
import type { RunHeader } from './read/header.js';
import { asDict, asDicts, asInteger, type PlistDict } from './orca/plist.js';

export type Setting = number | string | boolean;
export type Settings = Record<string, Setting>;

/** Keys have the names of a settings file. A file of ORCA's may lack any of them. */
export interface BoardSheet {
  crate: number;
  slot: number;
  settings: Settings;
  /** With `segment`, `group`, `keVPerCount` and `keVOffset` where they are known. */
  channels: Settings[];
  /** The samples that the filter sums: energies are ADC counts times this. */
  energyPerCount?: number | undefined;
}

const ORCA_KEYS = {
  shaping: 'filterShapingLength',
  gap: 'gapLength',
  postTrigger: 'postTriggerTime',
  offset: 'analogOffset',
  hitRatePeriod: 'hitRateLength',
  boxcar: 'BoxcarLength',
  energyOffset: 'energyOffset',
  histogramMin: 'histEMin',
  histogramBinExponent: 'histEBin',
  histogramSeconds: 'histMeasTime',
};

const isSetting = (value: unknown): value is Setting => ['number', 'string', 'boolean'].includes(typeof value);

function keepSettings(values: object): Settings {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => isSetting(value)));
}

function formatVersion(word: number | undefined): string | undefined {
  return word ? [word >>> 28, (word >>> 16) & 0xfff, (word >>> 8) & 0xff, word & 0xff].join('.') : undefined;
}

export function sheetsOfRun({ crates }: RunInfo): BoardSheet[] {
  return crates.flatMap(({ device, mode, readout, firmware, settings }) =>
    settings.boards.map(({ slot, channels, histogram, ...board }) => {
      const words = firmware.find((entry) => entry.slot === slot);
      return {
        crate: settings.crate,
        slot,
        settings: keepSettings({
          device,
          mode,
          readout,
          firmware: formatVersion(words?.version),
          ...board,
          histogramMin: histogram.min,
          histogramBinExponent: histogram.binExponent,
          histogramSeconds: histogram.seconds,
          histogramClear: histogram.clear,
          histogramStopIfNotCleared: histogram.stopIfNotCleared,
        }),
        channels: channels.map(keepSettings),
        energyPerCount: filterLength(board, generationOf(words?.version, words?.pVersion)),
      };
    }),
  );
}

function sheetOfCard(crate: number, card: PlistDict, startTime: number | undefined): BoardSheet {
  const shaping = asInteger(card.filterShapingLength);
  const [mode, filter] = ORCA_MODES[asInteger(card.runMode) ?? -1] ?? [];
  const numbers = Object.entries(ORCA_KEYS).map(([name, key]) => [name, asInteger(card[key])] as const);
  const element = (list: unknown, n: number): number | undefined =>
    Array.isArray(list) ? asInteger(list[n]) : undefined;
  const bit = (mask: unknown, n: number): boolean | undefined =>
    typeof mask === 'number' ? ((mask >>> n) & 1) === 1 : undefined;
  return {
    crate,
    slot: asInteger(card.Card) ?? 0,
    settings: keepSettings({
      mode,
      firmware: formatVersion(asInteger(card.CFPGAFirmwareVersion)),
      filter,
      ...Object.fromEntries(numbers),
    }),
    channels: ALL_CHANNELS.map((n) =>
      keepSettings({
        enabled: bit(card.triggerEnabledMask, n),
        threshold: element(card.thresholds, n),
        gain: element(card.gains, n),
        hitRate: bit(card.hitRateEnabledMask, n),
      }),
    ),
    energyPerCount: filter === 'veto' ? boxcarOfCard(card, startTime) : shaping && 2 ** shaping,
  };
}

export function boardSheets({ info, plist, startTime }: RunHeader): BoardSheet[] {
  if (info) return sheetsOfRun(info);
  const sheets = asDicts(asDict(plist.ObjectInfo).Crates)
    .flatMap((crate) =>
      asDicts(crate.Cards)
        .filter(isFltCard)
        .map((card) => sheetOfCard(asInteger(crate.CrateNumber) ?? 0, card, startTime)),
    )
    .filter(({ crate, slot }) => crate >= 0 && crate < 16 && slot >= 1 && slot <= SLOTS);
  for (const { crate, slot, channel, ...keys } of segmentsOfHeader(plist)) {
    const sheet = sheets.find((one) => one.crate === crate && one.slot === slot);
    if (sheet) Object.assign(sheet.channels[channel]!, keys);
  }
  return sheets;
}
