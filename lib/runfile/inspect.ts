// Counts what a run file holds.
import { EventFlag, type EventFlagName, type RunSummary } from '../common/run.js';
import type { EventBatch } from './batch.js';
import { boardSheets } from './board-sheets.js';
import { Ledger, type Losses } from './account.js';
import { asDict } from './orca/header.js';
import { DataId } from './orca/records.js';
import { walkRecords } from './orca/walk.js';
import type { RunFile } from './run-file.js';

export interface ChannelCounts {
  crate: number;
  slot: number;
  channel: number;
  events: number;
  /** The sum of the hit-rate counts. */
  hits: number;
  /** The sum of the histograms' bins. */
  histogramCounts: number;
}

export interface Inspection extends Losses {
  path: string;
  writer: string | null;
  byteOrder: 'little' | 'big';
  runNumber: number | null;
  startTime: number | null;
  part: number;
  simulated: boolean;
  complete: boolean;
  subRuns: number;
  events: number;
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
  boards: { crate: number; slot: number }[];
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
  traces = 0;
  hitRates = 0;
  histograms = 0;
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
    walkRecords(batch.records, (id) => (this.traces += Number(id === DataId.waveform)));
    for (const rate of batch.hitRates) this.#counts(rate.crate, rate.slot, rate.channel).hits += rate.count;
    for (const { crate, slot, channel, counts, sum, doubtful } of batch.histograms) {
      if (doubtful) this.doubtfulHistograms++;
      if (!sum) this.#counts(crate, slot, channel).histogramCounts += counts.reduce((a, b) => a + b);
    }
    this.events += batch.length;
    this.hitRates += batch.hitRates.length;
    this.histograms += batch.histograms.length;
  }

  withFlag(bit: number): number {
    return this.byFlags.reduce((sum, count, flags) => (flags & bit ? sum + count : sum), 0);
  }

  #counts(crate: number, slot: number, channel: number): ChannelCounts {
    const key = (crate << 16) | (slot << 8) | channel;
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
  const ledger = new Ledger();
  for await (const batch of file) {
    census.add(batch);
    ledger.add(batch);
  }
  const { header } = file;
  const { events, traces, hitRates, histograms } = census;
  const flags = Object.entries(EventFlag).map(([name, bit]) => [name, census.withFlag(bit)]);
  const left = ledger.warningCount - ledger.warnings.length;
  return {
    path: file.path,
    writer: nameWriter(file),
    byteOrder: header.byteOrder,
    runNumber: header.runNumber ?? null,
    startTime: header.startTime ?? null,
    part: header.part ?? 0,
    simulated: file.simulated,
    complete: file.complete,
    subRuns: file.subRuns,
    ...{ events, traces, hitRates, histograms },
    ...ledger.losses,
    doubtful: census.withFlag(0xff),
    doubtfulHistograms: census.doubtfulHistograms,
    flags: Object.fromEntries(flags) as Inspection['flags'],
    firstSecond: events > 0 ? census.first : null,
    lastSecond: events > 0 ? census.last : null,
    skipped: file.skipped,
    boards: boardSheets(header).map(({ crate, slot, settings }) => ({ crate, slot, ...settings })),
    channels: [...census.channels].sort(([a], [b]) => a - b).map(([, counts]) => counts),
    summaries: [...ledger.crates].flatMap(([crate, { summary }]) => (summary ? { crate, ...summary } : [])),
    warnings: file.warnings,
    runWarnings: [
      ...ledger.warnings.map((note) => note.message),
      ...(left > 0 ? [`${left} more warnings are in the file's notes.`] : []),
      ...ledger.closingWarnings,
    ],
    runErrors: ledger.errors,
  };
}
