// Made-up runs for the broker's tests. Records are built and read from ORCA's layouts, not with the package's code.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { resolveAddress } from '#lib/broker/address.js';
import { collect } from '#lib/broker/collect/collect.js';
import { Publisher } from '#lib/broker/publisher.js';
import { scratch } from './index.js';
import * as records from './records.js';
import { IDS, T0 } from './records.js';

export { T0 };
const eventOf = (crate, seconds, subseconds, energy) => ({ crate, seconds, subseconds, energy });

export const energy = (...event) => records.energyRecord(eventOf(...event));
export const waveform = (...event) => records.waveformRecord(eventOf(...event), Array(2048).fill(77));
export const hitRate = (crate, second) => records.hitRateRecord({ crate, second }, { 0: 9 });
export const histogram = (crate, second) => records.histogramRecord({ crate, second }, records.bins({ 5: 1 }));
/** Events are [second, tick, energy]. */
export const sltEnergy = (crate, events) =>
  records.sltRecord(
    crate,
    events.map((event) => eventOf(crate, ...event)),
  );
export const note = records.noteRecord;
export const status = (crate, second) => records.statusRecord(second, { crate });
export const summary = (crate, events, more) => records.summaryRecord({ events, ...more }, crate);
export const runInfo = (crate, runNumber = 1) => ({ ...records.runInfo({ crate }), runNumber });

/** Each event as {crate, second, tick, value, words}, and the other records apart. Offsets count events. */
export function readRun(path) {
  const bytes = readFileSync(path);
  const words = new Uint32Array(new Uint8Array(bytes).buffer, 0, bytes.length >>> 2);
  const run = { events: [], notes: [], others: [], runRecords: [], sltSizes: [] };
  for (let at = words[0], length; at < words.length; at += length) {
    length = words[at] & 0x3ffff;
    const r = words.subarray(at, at + length);
    const [id, crate] = [r[0] >>> 18, (r[1] >>> 21) & 15];
    if (length === 0) throw new Error(`${path} is damaged at word ${at}`);
    if (r.length < length) break;
    if (id === IDS.sltEnergy) {
      run.sltSizes.push((length - 4) / 6);
      for (let i = 4; i < length; i += 6) {
        const [second, tick] = [(r[i] & 7) * 2 ** 29 + (r[i + 1] & 0x1fffffff), (r[i] >>> 3) & 0x1ffffff];
        run.events.push({ crate, second, tick, value: r[i + 5] & 0xfffff, words: r.subarray(i, i + 6).join() });
      }
    } else if (id === IDS.energy || id === IDS.waveform) {
      run.events.push({ crate, second: r[2], tick: r[3], value: r[6] & 0xfffff, words: r.join() });
    } else if (id === IDS.note) {
      run.notes.push({ ...JSON.parse(Buffer.from(words.buffer, 4 * at + 8, r[1])), offset: run.events.length });
    } else if (id === IDS.run) run.runRecords.push([...r.subarray(1)]);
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
  const put = (...all) => all.forEach((words) => sink.write(Uint32Array.from(words)));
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
