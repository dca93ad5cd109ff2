// Shows that reading a run file takes time in proportion to its size, and memory that does not grow with it.
// Usage: node bench/reader.js [--json] [--exports]. It needs 1 GB in the temporary folder, and 5 GB with --exports.
import { execFileSync } from 'node:child_process';
import { createReadStream, mkdtempSync, rmSync, statSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { table } from '#lib/cli/output.js';
import { convertToFile, convertToText } from '#lib/export/convert.js';
import { inspect } from '#lib/runfile/inspect.js';
import { RunFileWriter } from '#lib/runfile/write/writer.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { gatherReport } from '#lib/web/report.js';
import * as R from '../test/support/records.js';

const SIZES = [1e8, 1e9];
const REPEATS = 3;

/** @type {Record<string, (path: string) => Promise<unknown>>} */
const READING = {
  bytesOnly: async (path) => {
    let bytes = 0;
    for await (const chunk of createReadStream(path, { highWaterMark: 1 << 19 })) bytes += chunk.length;
    return bytes;
  },
  energyColumn: async (path) => {
    let sum = 0;
    for await (const { energy } of await openRunFile(path)) for (let i = 0; i < energy.length; i++) sum += energy[i];
    return sum;
  },
  eventObjects: async (path) => {
    let sum = 0;
    for await (const batch of await openRunFile(path)) for (const event of batch) sum += event.energy;
    return sum;
  },
  inspect: async (path) => inspect(await openRunFile(path)),
  report: async (path) => gatherReport(await openRunFile(path)),
};

/** @type {Record<string, (path: string) => Promise<unknown>>} */
const EXPORTS = {
  csv: async (path) =>
    convertToText(await openRunFile(path), { format: 'csv' }, async (text) => void Buffer.from(text)),
  hdf5: async (path) => convertToFile(await openRunFile(path), { format: 'hdf5' }, `${path}.h5`, true),
};

/**
 * A third each, by size, of FLT energy records, SLT energy records and traces.
 * @type {(path: string, bytes: number) => Promise<void>}
 */
async function makeFile(path, bytes) {
  const event = (/** @type {number} */ i) => ({ channel: i % 24, subseconds: 1000 * i, energy: (i * 7919) % 200_000 });
  const events = (/** @type {number} */ length) => Array.from({ length }, (_, i) => event(i));
  const samples = Array.from({ length: 2048 }, (_, i) => 400 + (i % 7));
  const block = R.words(
    ...events(4700).map(R.energyRecord),
    ...Array(4).fill(R.sltRecord(1, events(1360))),
    ...events(32).map((entry) => R.waveformRecord(entry, samples)),
  );
  const writer = new RunFileWriter(path, { overwrite: true });
  writer.open(R.runInfo());
  for (let written = 0; written < bytes; written += block.byteLength) writer.write(block);
  await writer.close();
}

/**
 * Each measurement has a process of its own, so that the peak memory is its own.
 * @type {(task: string, path: string) => { seconds: number, cpuSeconds: number, spread: number, peakMB: number, MBPerSecond: number }}
 */
function measure(task, path) {
  const once = () =>
    JSON.parse(execFileSync(process.execPath, [fileURLToPath(import.meta.url), task, path], { encoding: 'utf8' }));
  const runs = Array.from({ length: task in EXPORTS ? 1 : REPEATS }, once).sort((a, b) => a.seconds - b.seconds);
  const { seconds, cpuSeconds, peakMB } = runs[runs.length >> 1];
  const spread = (runs.at(-1).seconds - runs[0].seconds) / seconds;
  return { seconds, cpuSeconds, spread, peakMB, MBPerSecond: statSync(path).size / 1e6 / seconds };
}

/** @type {(options: { json?: boolean, exports?: boolean }) => Promise<void>} */
async function compare({ json, exports }) {
  const folder = mkdtempSync(join(tmpdir(), 'fltv4-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true })).on('SIGINT', () => process.exit(130));
  const paths = SIZES.map((size) => join(folder, `${size}.orca`));
  for (const [i, path] of paths.entries()) await makeFile(path, SIZES[i]);
  const results = Object.keys({ ...READING, ...(exports && EXPORTS) }).map((task) => {
    const [small, large] = paths.map((path) => measure(task, path));
    return { task, small, large, timeRatio: large.seconds / small.seconds, memoryRatio: large.peakMB / small.peakMB };
  });
  if (json) return console.log(JSON.stringify({ machine: cpus()[0].model, sizes: SIZES, results }, null, 2));
  const rows = results.map(({ task, small, large, timeRatio }) => [
    task,
    ...[small, large].map(({ seconds, spread }) => `${seconds.toFixed(2)} s (spread ${Math.round(100 * spread)}%)`),
    timeRatio.toFixed(1),
    `${small.cpuSeconds.toFixed(2)} and ${large.cpuSeconds.toFixed(2)} s`,
    Math.round(large.MBPerSecond),
    `${Math.round(small.peakMB)} and ${Math.round(large.peakMB)} MB`,
  ]);
  console.log(
    `${cpus()[0].model}\n${table([['Task', '100 MB', '1 GB', 'Ratio', 'CPU time', 'MB/s', 'Peak memory'], ...rows])}`,
  );
}

const flag = /** @type {const} */ ({ type: 'boolean' });
const { values, positionals } = parseArgs({ options: { json: flag, exports: flag }, allowPositionals: true });
if (positionals.length === 0) {
  await compare(values);
} else {
  const [start, cpuAtStart] = [performance.now(), process.cpuUsage()];
  await { ...READING, ...EXPORTS }[positionals[0]](positionals[1]);
  const { user, system } = process.cpuUsage(cpuAtStart);
  const times = { seconds: (performance.now() - start) / 1000, cpuSeconds: (user + system) / 1e6 };
  console.log(JSON.stringify({ ...times, peakMB: process.resourceUsage().maxRSS / 1000 }));
}
