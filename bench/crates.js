// Runs of 1, 2 and 4 crates through a real broker on loopback: node bench/crates.js [--json] [--events N]
// Each crate is a process that writes ready-made SLT records, so the figures are those of the way, not of the source.
import { statSync, rmSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { setImmediate as yieldTurn } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { table } from '#lib/cli/output.js';
import { RunFileWriter } from '#lib/runfile/write/writer.js';
import { collectHere, openFeed, runInfo, sltEnergy, status, summary, T0 } from '../test/support/feeds.js';
import { scratch, start } from '../test/support/index.js';
import { NatsServer, natsServerPath } from '../test/support/nats-server.js';

const RECORD_EVENTS = 1360;
const BLOCK_EVENTS = 16 * RECORD_EVENTS;
const ROUNDS = 3;

/** Writes events at random times within their second, as fast as the sink takes them. */
async function play(sink, { crate, events, perSecond }) {
  const entries = Array.from({ length: RECORD_EVENTS }, (_, i) => [0, 0, i]);
  const record = sltEnergy(crate, entries);
  const block = Uint32Array.from(
    Array(BLOCK_EVENTS / RECORD_EVENTS)
      .fill(record)
      .flat(),
  );
  const began = performance.now();
  let [sent, seed] = [0, crate + 1];
  for (let second = T0; sent < events; sink.write(Uint32Array.from(status(crate, ++second)))) {
    for (const end = Math.min(events, sent + perSecond); sent < end; sent += BLOCK_EVENTS) {
      for (let head = 0; head < block.length; head += record.length) {
        for (let at = head + 4; at < head + record.length; at += 6) {
          seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
          block[at] = (1 << 29) | ((seed >>> 8) << 3) | (second >>> 29);
          block[at + 1] = (2 << 29) | (second & 0x1fffffff);
        }
      }
      sink.write(block);
      await yieldTurn();
    }
  }
  sink.write(Uint32Array.from(summary(crate, sent)));
  await sink.close();
  return { events: sent, seconds: (performance.now() - began) / 1000 };
}

const roles = {
  async file(job) {
    const writer = new RunFileWriter(join(scratch(), 'run.orca'));
    writer.open(runInfo(job.crate));
    return play(writer, job);
  },
  async publish(job) {
    const { sink } = await openFeed(job.url, job.crate, { timeoutSeconds: 60 });
    const result = await play(sink, job);
    if (!sink.report().complete) throw new Error(sink.report().text);
    return result;
  },
  async collect({ url, crates }) {
    const began = performance.now();
    const { events, problems, file } = await collectHere(url, { crates, run: 1 });
    if (problems.length > 0) throw new Error(problems.join('\n'));
    return { events, seconds: (performance.now() - began) / 1000, bytes: statSync(file).size };
  },
};

async function inChild(role, job) {
  const args = [fileURLToPath(import.meta.url), '--job', JSON.stringify({ role, ...job })];
  const { status, stdout, stderr } = await start(process.execPath, args, { timeout: 600_000 }).done;
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

/** The stages run one after the other, as each would have a computer of its own. */
async function measure({ count, events, perSecond }) {
  const server = await new NatsServer().start();
  try {
    const crates = Array.from({ length: count }, (_, crate) => crate);
    const job = { url: server.url, crates, events: events / count, perSecond };
    const everyCrate = (role) => Promise.all(crates.map((crate) => inChild(role, { ...job, crate })));
    const [files, feeds, merged] = [
      await everyCrate('file'),
      await everyCrate('publish'),
      await inChild('collect', job),
    ];
    if (merged.events !== count * feeds[0].events) throw new Error('The merged file lacks events.');
    const rate = (parts) => merged.events / Math.max(...parts.map(({ seconds }) => seconds));
    return {
      toFiles: rate(files),
      published: rate(feeds),
      collected: rate([merged]),
      publishedVsFiles: rate(feeds) / rate(files),
      collectedVsFiles: rate([merged]) / rate(files),
      bytesPerEvent: merged.bytes / merged.events,
      publisherMiB: Math.max(...feeds.map(({ peakMiB }) => peakMiB)),
      collectorMiB: merged.peakMiB,
    };
  } finally {
    await server.kill();
    rmSync(server.store, { recursive: true });
  }
}

async function summarize(name, shape) {
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push(await measure(shape));
  const spread = (key) => {
    const sorted = rounds.map((round) => round[key]).sort((a, b) => a - b);
    return [key, { median: sorted[ROUNDS >> 1], min: sorted[0], max: sorted.at(-1) }];
  };
  return [name, Object.fromEntries(Object.keys(rounds[0]).map(spread))];
}

function show(results) {
  const figure = (value) => (value > 1e4 ? `${(value / 1e6).toFixed(1)}M` : value.toFixed(value < 10 ? 2 : 0));
  const cell = ({ median, min, max }) => `${figure(median)} (${figure(min)} to ${figure(max)})`;
  const keys = Object.keys(results[0][1]);
  console.log(
    `Rates are events a second over all crates; median (range) of ${ROUNDS}; ${cpus().length} cores of ${cpus()[0].model}`,
  );
  console.log(
    table([
      ['', ...results.map(([name]) => name)],
      ...keys.map((key) => [key, ...results.map(([, row]) => cell(row[key]))]),
    ]),
  );
}

const options = { json: { type: 'boolean' }, events: { type: 'string', default: '16000000' }, job: { type: 'string' } };
const { values } = parseArgs({ options });
if (values.job) {
  const job = JSON.parse(values.job);
  const result = await roles[job.role](job);
  console.log(JSON.stringify({ ...result, peakMiB: process.resourceUsage().maxRSS / 1024 }));
} else {
  if (!natsServerPath) throw new Error('This benchmark needs nats-server. Install it with apt.');
  const events = Number(values.events);
  const results = [];
  for (const count of [1, 2, 4]) results.push(await summarize(`crates${count}`, { count, events, perSecond: 100_000 }));
  results.push(await summarize('crates2InOneSecond', { count: 2, events, perSecond: events }));
  if (values.json) console.log(JSON.stringify(Object.fromEntries(results), null, 2));
  else show(results);
}
