import { join } from 'node:path';
import { RunFileWriter } from '#lib/runfile/write/writer.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { scratch } from './index.js';
import { boardSettings, crateSetup, energyRecord, hitRateRecord, noteRecord, runInfo } from './records.js';
import { statusRecord, summaryRecord, T0, words } from './records.js';

/** A file of this package's own, with these records in it. */
export async function ownFile(records, info = runInfo()) {
  const writer = new RunFileWriter(join(scratch(), 'run.orca'));
  writer.open(info);
  for (const record of records) writer.write(words(record));
  await writer.close();
  return writer.paths[0];
}

/** Everything in some batches, and the error that ended them, if one did. */
export async function gather(batches) {
  const all = { events: [], hitRates: [], histograms: [], notes: [], subRuns: [] };
  try {
    for await (const batch of batches) {
      for (const event of batch) all.subRuns[all.events.push(event) - 1] = batch.subRun;
      for (const name of ['hitRates', 'histograms', 'notes']) all[name].push(...batch[name]);
    }
  } catch (error) {
    all.error = error;
  }
  return all;
}

export async function readAll(path) {
  const file = await openRunFile(path);
  return { file, ...(await gather(file)) };
}

export const subRunRecord = (edge, subRun, second, totals, more) =>
  noteRecord({ type: 'subRun', crate: 1, edge, subRun, second, totals, ...more });

/**
 * Six seconds with an event on each of channels 0 and 1, and a hit rate on channel 0. Sub-run 0 has seconds 0 and 1.
 * Sub-run 1 has 3 to 5 and the `setup`, is paused in second 4, and loses 5 events.
 */
export function scanRecords(
  setup = crateSetup({ boards: [boardSettings(3, { shaping: 7 })] }),
  values = { volts: 18_575 },
) {
  const totals = { events: 0, lost: 0, lostIsLowerBound: false, liveSeconds: 0 };
  const records = [statusRecord(T0, { ...totals, live: false })];
  for (let n = 0; n < 6; n++) {
    const live = n !== 4;
    if (n === 2) records.push(subRunRecord('end', 0, T0 + n, totals));
    if (n === 3) records.push(subRunRecord('start', 1, T0 + n, totals, { values, setup }));
    if (live) {
      records.push(hitRateRecord({ second: T0 + n }, { 0: 1 }));
      records.push(...[0, 1].map((channel) => energyRecord({ channel, seconds: T0 + n, energy: 6400 })));
      totals.events += 2;
      totals.liveSeconds++;
    }
    if (n === 5) totals.lost = 5;
    records.push(statusRecord(T0 + n + 1, { ...totals, live }));
  }
  return [...records, summaryRecord({ ...totals, seconds: 6, hitRates: 5 })];
}
