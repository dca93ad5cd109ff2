// A readout application: takes traces for three seconds, fills a spectrum, and finds its strongest line.
//
//   npx tsx examples/readout.ts [DEVICE [RUN_FILE]]
import { openCrate } from 'fltv4';

const SHAPING = 7;
const [device, out] = process.argv.slice(2);

const crate = await openCrate(device);
try {
  const settings = { boards: crate.boards.map(({ slot }) => ({ slot, shaping: SHAPING, gap: 7, threshold: 17000 })) };
  const run = crate.acquire({ mode: 'trace', seconds: 3, settings, out });

  const spectrum = new Uint32Array(4096);
  const baselines: number[] = [];
  for await (const batch of run) {
    // Columns are typed arrays, and the fastest way through many events.
    for (const energy of batch.energy) spectrum[energy >> SHAPING]++;

    // Event objects are the convenient way. An event with flags is not to be trusted in full.
    for (const event of batch) {
      if (event.flags === 0 && event.samples && baselines.length < 100) baselines.push(event.samples[0]);
    }

    for (const note of batch.notes) if (note.type === 'warning') console.warn(note.message);
  }

  const { events, lost, lostIsLowerBound, simulated } = run.summary!;
  console.log(`${events} ${simulated ? 'simulated ' : ''}events, ${lostIsLowerBound ? 'at least ' : ''}${lost} lost`);
  console.log(`Strongest line: ${spectrum.indexOf(Math.max(...spectrum))} ADC counts`);
  console.log(`Median baseline: ${baselines.sort((a, b) => a - b)[baselines.length >> 1]} ADC counts`);
} finally {
  await crate.close();
}
