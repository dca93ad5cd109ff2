// Made-up runs for the broker's tests. Records are built and read from ORCA's layouts, not with the package's code.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { resolveAddress } from '#lib/broker/address.js';
import { collect } from '#lib/broker/collect/collect.js';
import { Publisher } from '#lib/broker/publisher.js';
import { scratch } from './index.js';

export const T0 = 1_800_000_000;
const [RUN, ENERGY, HIT_RATE, WAVEFORM, HISTOGRAM, SLT, NOTE] = [1, 2, 3, 4, 5, 6, 8];

const record = (id, body) => [(id << 18) | (body.length + 1), ...body];
const place = (crate) => (crate << 21) | (3 << 16);

export const energy = (crate, second, tick, value) => record(ENERGY, [place(crate), second, tick, 1, 0, value]);
export const hitRate = (crate, second) => record(HIT_RATE, [place(crate) | 0x101, second, 1, 9, 9, 9]);
export const waveform = (crate, second, tick, value) =>
  record(WAVEFORM, [place(crate), second, tick, 1, 0, value, 2, 0, ...Array(1024).fill(value & 0xfff)]);
export const histogram = (crate, second) =>
  record(HISTOGRAM, [place(crate), second, 1, 0, 2047, 2048, 2048, 0, 0, 0, 0, ...Array(2048).fill(crate + 1)]);

/** Events are [second, tick, energy]. */
export function sltEnergy(crate, events) {
  const fields = ([second, tick, value]) => [(tick << 3) | (second >>> 29), second & 0x1fffffff, 3 << 24, 0, 0, value];
  const entries = events.flatMap((event) => fields(event).map((bits, i) => (((i + 1) << 29) | bits) >>> 0));
  return record(SLT, [(crate << 21) | (21 << 16), 0, 0, ...entries]);
}

export function note(content) {
  const text = Buffer.from(JSON.stringify(content));
  const words = new Uint32Array(Math.ceil(text.length / 4));
  new Uint8Array(words.buffer).set(text);
  return record(NOTE, [text.length, ...words]);
}

const counts = { lost: 0, lostIsLowerBound: false, boards: [] };

export const status = (crate, second) =>
  note({ type: 'status', crate, second, completeBefore: second, bufferFill: 0, events: 0, ...counts });

export function summary(crate, events, more = {}) {
  const flags = { traceLost: 0, pageUncertain: 0, spansStrobe: 0, staleStart: 0, pileUp: 0, fifoFault: 0 };
  const totals = { doubtful: 0, traces: 0, histograms: 0, startSecond: T0, seconds: 1, busReads: 0, busWrites: 0 };
  const kind = { simulated: true, mode: 'energy', readout: 'flt', warnings: [] };
  return note({ type: 'summary', crate, summary: { events, flags, ...counts, ...totals, ...kind, ...more } });
}

export function runInfo(crate, runNumber = 1) {
  const setup = { device: 'sim', simulated: true, mode: 'energy', readout: 'flt', sltRevision: crate, firmware: [] };
  return { runNumber, startTime: T0, crates: [{ ...setup, settings: { crate, boards: [] } }] };
}

/** Each event as {crate, second, tick, value, words}, and the other records apart. Offsets count events. */
export function readRun(path) {
  const words = new Uint32Array(new Uint8Array(readFileSync(path)).buffer);
  const run = { events: [], notes: [], others: [], runRecords: [], sltSizes: [] };
  for (let at = words[0], length; at < words.length; at += length) {
    length = words[at] & 0x3ffff;
    const r = words.subarray(at, at + length);
    const [id, crate] = [r[0] >>> 18, (r[1] >>> 21) & 15];
    if (length === 0 || r.length < length) throw new Error(`${path} is damaged at word ${at}`);
    if (id === SLT) {
      run.sltSizes.push((length - 4) / 6);
      for (let i = 4; i < length; i += 6) {
        const [second, tick] = [(r[i] & 7) * 2 ** 29 + (r[i + 1] & 0x1fffffff), (r[i] >>> 3) & 0x1ffffff];
        run.events.push({ crate, second, tick, value: r[i + 5] & 0xfffff, words: r.subarray(i, i + 6).join() });
      }
    } else if (id === ENERGY || id === WAVEFORM) {
      run.events.push({ crate, second: r[2], tick: r[3], value: r[6] & 0xfffff, words: r.join() });
    } else if (id === NOTE) {
      run.notes.push({ ...JSON.parse(Buffer.from(words.buffer, 4 * at + 8, r[1])), offset: run.events.length });
    } else if (id === RUN) run.runRecords.push([...r.subarray(1)]);
    else run.others.push({ crate, words: r.join() });
  }
  return run;
}

export const byTime = (a, b) => a.second - b.second || a.tick - b.tick || a.crate - b.crate;

/** A publisher that is open, with `put` for plain arrays of words. */
export async function openFeed(url, crate, { run, spool = scratch(), timeoutSeconds = 10, ...broker } = {}) {
  const warnings = [];
  const sink = new Publisher(resolveAddress(url, broker), spool, {
    timeoutSeconds,
    warn: (text) => warnings.push(text),
  });
  await sink.open(runInfo(crate, run));
  const put = (...records) => records.forEach((words) => sink.write(Uint32Array.from(words)));
  return { sink, put, spool, warnings, id: sink.report().feed };
}

/** A whole run of one event in each crate, whose energy tells it from other runs. Returns the feeds' ids. */
export async function publishRun(url, crates, value, options) {
  const feeds = await Promise.all(crates.map((crate) => openFeed(url, crate, options)));
  await new Promise((resolve) => setTimeout(resolve, 15));
  feeds.forEach(({ put }, i) => put(energy(crates[i], T0, 5, value), summary(crates[i], 1)));
  await Promise.all(feeds.map(({ sink }) => sink.close()));
  return feeds.map(({ id }) => id);
}

/** The collector in this process. `said` gathers what it would print. */
export function collectHere(url, { stream, said = [], ...options }) {
  const say = (text) => said.push(text);
  const defaults = { out: join(scratch(), 'run.orca'), timeoutSeconds: 10, settleMs: 0, inform: say, warn: say };
  return collect(resolveAddress(url, { stream }), { ...defaults, ...options });
}

/** Runs `work` with the broker's management interface. */
export async function manage(url, work) {
  const connection = await connect({ servers: url });
  try {
    return await work(await jetstreamManager(connection));
  } finally {
    await connection.close();
  }
}
