// Counts what a run file holds.
import { EventFlag, type EventFlagName, type RunSummary } from '../common/run.js';
import type { EventBatch } from './batch.js';
import { boardSheets } from './board-sheets.js';
import { channelKey } from './account.js';
import { betweenSubRuns, type BetweenSubRuns, type SubRunAccount, type Totals } from './account/totals.js';
import { Labels } from './labels.js';
import { asDict } from './orca/plist.js';
import type { RunFile } from './run-file.js';

export interface ChannelCounts {
  crate: number;
  slot: number;
  channel: number;
  segment?: number;
  group?: string;
  events: number;
  /** The sum of the hit-rate counts. */
  hits: number;
  /** The sum of the histograms' bins. */
  histogramCounts: number;
}

export interface Inspection extends Totals {
  path: string;
  paths: readonly string[];
  writer: string | null;
  byteOrder: 'little' | 'big';
  runNumber: number | null;
  startTime: number | null;
  part: number;
  simulated: boolean;
  complete: boolean;
  subRuns: number;
  bySubRun: SubRunAccount[];
  betweenSubRuns?: BetweenSubRuns | undefined;
  /** The sub-runs that begin with new settings. `boards` has the first ones. */
  newSettingsIn: number[];
  /** Without the counts in histograms, which `rate` and `bySubRun` include. */
  events: number;
  histogramCounts: number;
  traces: number;
  hitRates: number;
  histograms: number;
  doubtful: number;
  doubtfulHistograms: number;
  flags: Record<EventFlagName, number>;
  /** The range of the events' `seconds`. */
  firstSecond: number | null;
  lastSecond: number | null;
  skipped: Record<string, number>;
  /** With their first settings. `laterShapings` is there if the shaping changed. */
  boards: { crate: number; slot: number; laterShapings?: number[] }[];
  channels: ChannelCounts[];
  summaries: (RunSummary & { crate: number })[];
  /** About the file. */
  warnings: string[];
  /** What the driver warned of during the run, and why the run failed, if it did. */
  runWarnings: string[];
  runErrors: string[];
}

class Census {
  events = 0;
  doubtfulHistograms = 0;
  first = Infinity;
  last = -Infinity;
  readonly byFlags = new Float64Array(256);
  readonly channels = new Map<number, ChannelCounts>();

  add(batch: EventBatch): void {
    const { crate, slot, channel, seconds, flags } = batch;
    let { first, last } = this;
    for (let i = 0; i < batch.length; i++) {
      this.#counts(crate[i]!, slot[i]!, channel[i]!).events++;
      this.byFlags[flags[i]!]!++;
      if (seconds[i]! < first) first = seconds[i]!;
      if (seconds[i]! > last) last = seconds[i]!;
    }
    Object.assign(this, { first, last });
    for (const rate of batch.hitRates) this.#counts(rate.crate, rate.slot, rate.channel).hits += rate.count;
    for (const { crate, slot, channel, doubtful } of batch.histograms) {
      if (doubtful) this.doubtfulHistograms++;
      this.#counts(crate, slot, channel);
    }
    this.events += batch.length;
  }

  withFlag(bit: number): number {
    return this.byFlags.reduce((sum, count, flags) => (flags & bit ? sum + count : sum), 0);
  }

  #counts(crate: number, slot: number, channel: number): ChannelCounts {
    const key = channelKey(crate, slot, channel);
    let counts = this.channels.get(key);
    if (!counts) this.channels.set(key, (counts = { crate, slot, channel, events: 0, hits: 0, histogramCounts: 0 }));
    return counts;
  }
}

function nameWriter({ header }: RunFile): string | null {
  const version = asDict(header.plist['Document Info']).OrcaVersion;
  return header.info ? 'fltv4' : typeof version === 'string' ? `ORCA ${version}` : null;
}

export async function inspect(file: RunFile): Promise<Inspection> {
  const census = new Census();
  const seen = new WeakSet<object>();
  const settingsFrom: number[] = [];
  const shapings = new Map<number, Set<number>>();
  for await (const batch of file) {
    census.add(batch);
    if (seen.has(batch.context.sheets)) continue;
    seen.add(batch.context.sheets);
    settingsFrom.push(batch.subRun);
    for (const { crate, slot, settings } of batch.context.sheets) {
      const [key, { shaping }] = [channelKey(crate, slot, 0), settings];
      if (typeof shaping === 'number') shapings.set(key, (shapings.get(key) ?? new Set<number>()).add(shaping));
    }
  }
  const { header, account } = file;
  const { bySubRun, totals } = account;
  const { events } = census;
  const crates = [...account.crates.values()];
  const between = betweenSubRuns(crates);
  const counted = (key: 'traces' | 'hitRates' | 'histograms'): number =>
    crates.reduce((sum, crate) => sum + crate.counted[key], 0);
  const flags = Object.entries(EventFlag).map(([name, bit]) => [name, census.withFlag(bit)]);
  const left = account.warningCount - account.warnings.length;
  const sheets = boardSheets(header);
  const channels = [...census.channels]
    .sort(([a], [b]) => a - b)
    .map(([key, counts]) => {
      const { segment, group } = Labels.of(sheets).at(counts.crate, counts.slot, counts.channel);
      const labels = { ...(segment !== undefined && { segment }), ...(group !== undefined && { group }) };
      return { ...counts, histogramCounts: account.histogramCounts.get(key) ?? 0, ...labels };
    });
  return {
    path: file.path,
    paths: file.paths,
    writer: nameWriter(file),
    byteOrder: header.byteOrder,
    runNumber: header.runNumber ?? null,
    startTime: header.startTime ?? null,
    part: header.part ?? 0,
    simulated: file.simulated,
    complete: file.complete,
    subRuns: Math.max(1, bySubRun.length),
    ...{ ...totals, events, histogramCounts: totals.events - events },
    ...{ traces: counted('traces'), hitRates: counted('hitRates'), histograms: counted('histograms') },
    doubtful: census.withFlag(0xff),
    doubtfulHistograms: census.doubtfulHistograms,
    flags: Object.fromEntries(flags) as Inspection['flags'],
    firstSecond: events > 0 ? census.first : null,
    lastSecond: events > 0 ? census.last : null,
    skipped: file.skipped,
    bySubRun,
    ...(between && { betweenSubRuns: between }),
    newSettingsIn: settingsFrom.slice(1),
    boards: sheets.map(({ crate, slot, settings }) => {
      const later = [...(shapings.get(channelKey(crate, slot, 0)) ?? [])].filter((one) => one !== settings.shaping);
      return { crate, slot, ...settings, ...(later.length > 0 && { laterShapings: later }) };
    }),
    channels,
    summaries: crates.flatMap(({ crate, summary }) => (summary ? { crate, ...summary } : [])),
    warnings: file.warnings,
    runWarnings: [
      ...account.warnings.map((note) => note.message),
      ...(left > 0 ? [`${left} more warnings are in the file's notes.`] : []),
      ...account.closingWarnings,
    ],
    runErrors: account.errors,
  };
}
