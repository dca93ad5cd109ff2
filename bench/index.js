// `npm run bench`, with `-- --json` for one JSON object and `-- --only GROUP` for a part. See docs/performance.md.
import { cpus, release, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { table } from '#lib/cli/output.js';
import { measurePolling } from './polling.js';
import { measureReadout } from './readout.js';
import { measureRegisterRead } from './register-read.js';
import { measureServer } from './server.js';
import { measureSim } from './sim.js';
import { measureSoak } from './soak.js';
import { measureStartup } from './startup.js';
import { loadBaseline } from './support.js';

/** @type {Record<string, ['at most' | 'at least', number]>} */
const TARGETS = {
  registerReadVsBareCall: ['at most', 1.6],
  modifyVsRaw: ['at most', 1.5],
  importCpuVsNode: ['at most', 1.7],
  configApplyRoundTrips: ['at most', 80],
  readRoundTrips: ['at most', 5],
  busReadsPerEvent: ['at most', 4.1],
  columnsCpuVsC: ['at most', 1.5],
  objectsCpuVsC: ['at most', 2.5],
  readoutVsC: ['at least', 0.75],
  readoutVsCAtPciLatency: ['at least', 0.97],
  tracesToFileVsC: ['at least', 0.75],
  sltFifoToFileVsC: ['at least', 0.85],
  latencyMs: ['at most', 2],
  secondsBetweenRuns: ['at most', 1],
  serverVsRegisters: ['at least', 10],
  serverVsNoDelay: ['at least', 0.8],
  simVectorVsScalar: ['at least', 4],
  simBoardsPerCore: ['at least', 2],
  idleCoreShare: ['at most', 0.05],
};

const options = { json: { type: 'boolean' }, only: { type: 'string' }, rounds: { type: 'string', default: '5' } };
const { json, only, rounds } = parseArgs({ options }).values;
const baseline = loadBaseline();
const groups = {
  registers: () => measureRegisterRead(baseline),
  startup: () => measureStartup(Number(rounds)),
  readout: () => measureReadout(baseline, Number(rounds)),
  polling: () => measurePolling(Math.min(Number(rounds), 5)),
  server: () => measureServer(Math.min(Number(rounds), 5)),
  sim: () => measureSim(),
  soak: () => measureSoak(),
};
if ((only && !Object.hasOwn(groups, only)) || !(Number(rounds) >= 1)) {
  console.error(`--only takes one of ${Object.keys(groups).join(', ')}, and --rounds a number from 1.`);
  process.exit(2);
}

const results = {};
for (const name of only ? [only] : Object.keys(groups)) {
  console.error(`Measuring ${name}...`);
  Object.assign(results, await groups[name]());
}

const { vectorPath, ...figures } = results;
const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
const machine = `${cpus().length} x ${cpus()[0].model}, ${memory}, Linux ${release()}, Node ${process.versions.node}`;
const entries = Object.entries(figures);
if (json) {
  const medians = Object.fromEntries(entries.map(([key, { median }]) => [key, median]));
  const spread = Object.fromEntries(entries.map(([key, { min, max }]) => [key, { min, max }]));
  console.log(JSON.stringify({ ...medians, spread, vectorPath, machine }, null, 2));
} else {
  const show = (/** @type {number} */ value) => value.toLocaleString('en', { maximumSignificantDigits: 3 });
  const rows = entries.map(([key, { median, min, max }]) => {
    const [side, limit] = TARGETS[key] ?? [];
    const met = side === 'at most' ? median <= limit : median >= limit;
    const spread = min === max ? '' : `${show(min)} to ${show(max)}`;
    return [key, show(median), spread, side ? `${side} ${limit}: ${met ? 'met' : 'MISSED'}` : ''];
  });
  console.log(`${machine}\n\n${table([['Figure', 'Median', 'Range', 'Target'], ...rows])}`);
}
