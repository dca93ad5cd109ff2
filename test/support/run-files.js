import { join } from 'node:path';
import { RunFileWriter } from '#lib/runfile/orca/writer.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { scratch } from './index.js';
import { runInfo, words } from './records.js';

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
