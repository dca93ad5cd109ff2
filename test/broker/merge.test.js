import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { InputError } from '#lib/common/errors.js';
import { inspect } from '#lib/runfile/inspect.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import * as made from '../support/feeds.js';
import { rejection, scratch, waitFor } from '../support/index.js';
import { NatsServer } from '../support/nats-server.js';

const { T0, byTime, collectHere, energy, manage, openFeed, readRun, sltEnergy, status, summary } = made;
const brief = ({ crate, second, tick, value }) => `${crate} ${second} ${tick} ${value}`;
const warningsIn = (path) => readRun(path).notes.filter(({ type }) => type === 'warning');

/** Writes a second at each call, in no order, some of it stamped in the second after. Odd crates use SLT records. */
function writerOf(feed, crate, perSecond) {
  let [seed, second] = [crate + 1, T0 + crate];
  const random = (range) => (seed = (seed * 48271) % 0x7fffffff) % range;
  const events = [];
  const next = () => {
    const some = Array.from({ length: perSecond }, (_, i) => [
      second + (i % 2),
      random(500) * 40_000,
      events.length + i,
    ]);
    events.push(...some.map(([second, tick, value]) => ({ crate, second, tick, value })));
    if (crate % 2) feed.put(sltEnergy(crate, some));
    else feed.put(some.flatMap((event) => energy(crate, ...event)));
    feed.put(made.hitRate(crate, second), status(crate, ++second));
  };
  const end = () => (feed.put(summary(crate, events.length)), feed.sink.close());
  return { events, next, end };
}

describe('merging crates into one file', () => {
  let server, stream;
  let streams = 0;
  before(async function () {
    server = await NatsServer.start(this);
  });
  beforeEach(() => (stream = `s${streams++}`));
  after(() => server?.kill());

  const open = (crate) => openFeed(server.url, crate, { stream });
  const collect = (options) => collectHere(server.url, { stream, ...options });

  /** Each list of records becomes a message. */
  async function publish(crate, ...messages) {
    const feed = await open(crate);
    for (const [i, records] of messages.entries()) {
      feed.put(...records);
      if (i < messages.length - 1) await waitFor(() => feed.sink.report().sentMessages > i);
    }
    await feed.sink.close();
    return feed.id;
  }

  it('orders the events of all crates, also when a second does not fit its memory, and keeps the rest', async () => {
    const writers = await Promise.all([0, 1, 3].map(async (crate) => writerOf(await open(crate), crate, 700)));
    for (let second = 0; second < 35; second++) for (const writer of writers) writer.next();
    await Promise.all(writers.map((writer) => writer.end()));
    const result = await collect({ crates: [0, 1, 3], memoryWords: 10_000 });
    const run = readRun(result.file);

    const expected = writers.flatMap(({ events }) => events).sort(byTime);
    expect(run.events.map(brief).join()).to.equal(expected.map(brief).join());
    expect(result).to.include({ complete: true, events: 3 * 35 * 700, simulated: true });
    expect(run.others).to.have.length(3 * 35);
    const statuses = run.notes.filter(({ type }) => type === 'status');
    expect(statuses).to.have.length(3 * 35);
    for (const { completeBefore, offset } of statuses) {
      expect(run.events[offset]?.second ?? Infinity).to.be.at.least(completeBefore);
    }
    expect(run.runRecords).to.eql([
      [0x21, 1, T0],
      [8, 30, T0],
      [8, 30, T0 + 30],
      [0, 1, T0 + 37],
    ]);
    expect(readdirSync(dirname(result.file))).to.eql(['run.orca']);

    const file = await openRunFile(result.file);
    let events = 0;
    for await (const batch of file) events += batch.length;
    expect([events, file.complete, file.warnings]).to.eql([expected.length, true, []]);
    expect(file.header.info.crates).to.eql([0, 1, 3].map((crate) => made.runInfo(crate).crates[0]));
  });

  it("carries traces, histograms and unknown notes unchanged, and keeps SLT records within ORCA's size", async () => {
    const many = Array.from({ length: 1000 }, (_, i) => [T0, 10 + i, i]);
    const [trace, spectrum] = [made.waveform(2, T0, 5, 77), made.histogram(2, T0)];
    const records = [sltEnergy(2, many), sltEnergy(2, many), trace, spectrum, made.note({ type: 'novel' })];
    await publish(2, [...records, summary(2, 2002, { traces: 1, histograms: 1 })]);
    const run = readRun((await collect({ crates: [2] })).file);
    expect(run.events[0].words).to.equal(trace.join());
    expect(run.others).to.eql([{ crate: 2, words: spectrum.join() }]);
    expect(run.notes.map(({ type }) => type)).to.eql(['novel', 'summary']);
    expect(run.sltSizes).to.eql([1360, 640]);
  });

  it('loses and doubles nothing when it is stopped again and again, whatever it had written since its checkpoint', async () => {
    const feeds = await Promise.all([0, 1].map(open));
    const writers = feeds.map((feed, crate) => writerOf(feed, crate, 300));
    const options = { crates: [0, 1], out: join(scratch(), 'run.orca'), checkpointMs: 0, memoryWords: 3000 };
    const progress = () => JSON.parse(readFileSync(`${options.out}.collecting`, 'utf8'));
    for (let round = 1; round <= 3; round++) {
      const stop = new AbortController();
      const stopped = rejection(collect({ ...options, signal: stop.signal }));
      for (const writer of [...writers, ...writers, writers[1]]) writer.next();
      await waitFor(() => existsSync(`${options.out}.collecting`) && progress().before === T0 + 2 * round);
      stop.abort(new Error('Interrupted.'));
      expect((await stopped).message).to.include('the same command continues it');
      writeFileSync(options.out, 'half a record', { flag: 'a' });
      // As a collector that knew no sub-runs left it.
      const { place, crates, ...file } = progress().file;
      const older = (key, value) => (['step', 'lastEvent'].includes(key) ? undefined : value);
      expect([place.subRun, crates]).to.eql([0, []]);
      if (round === 2) writeFileSync(`${options.out}.collecting`, JSON.stringify({ ...progress(), file }, older));
    }
    expect(progress().feeds[0].from.sequence, 'it does not begin again from the start').to.be.above(0);
    await Promise.all(writers.map((writer) => writer.end()));
    expect(await collect(options)).to.include({ complete: true, events: 15 * 300 });
    const run = readRun(options.out);
    const expected = writers.flatMap(({ events }) => events).sort(byTime);
    expect(run.events.map(brief)).to.eql(expected.map(brief));
    expect([run.others.length, run.notes.length]).to.eql([15, 17]);
  });

  it('replaces no file unasked: not a finished one, and not one that took the place of an unfinished one', async () => {
    const feed = await open(0);
    const [stop, out] = [new AbortController(), join(scratch(), 'run.orca')];
    const stopped = rejection(collect({ crates: [0], out, signal: stop.signal }));
    await waitFor(() => existsSync(out) && JSON.parse(readFileSync(`${out}.collecting`)).file.bytes > 0);
    const refusal = async (options) => {
      const before = readFileSync(out);
      const error = await rejection(collect({ crates: [0], out, ...options }));
      expect(error).to.be.instanceOf(InputError);
      expect(readFileSync(out).equals(before)).to.equal(true);
      return error.message;
    };
    expect(await refusal()).to.include('Another collector');
    stop.abort();
    await stopped;
    expect(await refusal({ crates: [0, 1] })).to.include('unfinished run 1 of crate 0');
    expect(await refusal({ stream: 'elsewhere' })).to.include('has nothing of the run');
    copyFileSync(new URL(import.meta.url), out);
    expect(await refusal()).to.include('is not the file');
    feed.put(energy(0, T0, 0, 7), summary(0, 1));
    await feed.sink.close();
    expect(await collect({ crates: [0], out, force: true })).to.include({ complete: true, events: 1 });
    expect(await refusal()).to.include('already exists');
  });

  it('names a crate that never came and one that fell silent, in its result and in the file', async () => {
    const silent = await open(1);
    silent.put(energy(1, T0, 9, 1), status(1, T0 + 1));
    await publish(0, [energy(0, T0 + 5, 0, 2), summary(0, 1)]);
    await waitFor(() => silent.sink.report().sentMessages > 0);
    const result = await collect({ crates: [0, 1, 2], timeoutSeconds: 0.2 });
    expect(result.crates.map(({ state }) => state)).to.eql(['stopped', 'silent', 'silent']);
    expect(result).to.include({ complete: false, events: 2 });
    const notes = warningsIn(result.file).filter(({ message }) => message.includes('was silent'));
    expect(notes.map(({ crate }) => crate)).to.eql([2, 1]);
    expect(notes.map(({ message }) => message)).to.eql(result.problems);

    silent.put(energy(1, T0 + 1, 0, 3), summary(1, 2));
    await silent.sink.close();
    const again = await collect({ crates: [0, 1], out: result.file, force: true });
    expect(again).to.include({ complete: true, events: 3 });
  });

  it('makes no file that reads as exactly 0 lost if a crate or a message is missing, though all counts agree', async () => {
    const feeds = [await publish(0, [energy(0, T0, 0, 1)], [made.hitRate(0, T0)], [summary(0, 1)])];
    const losses = async (crates) => {
      const { lost, lostIsLowerBound, file } = await collect({ crates, feeds });
      const found = await inspect(await openRunFile(file));
      expect(found).to.include({ lost, lostIsLowerBound });
      return [lost, lostIsLowerBound];
    };
    expect(await losses([0])).to.eql([0, false]);
    expect(await losses([0, 1])).to.eql([0, true]);
    await manage(server.url, ({ streams }) => streams.deleteMessage(stream, 3, false));
    expect(await losses([0])).to.eql([0, true]);
  });

  it('keeps a file rather than replace it with a run that lacks a crate', async () => {
    await publish(1, [energy(1, T0, 0, 1), summary(1, 1)]);
    const out = join(scratch(), 'run.orca');
    writeFileSync(out, 'precious');
    const error = await rejection(collect({ crates: [0, 1], out, force: true, timeoutSeconds: 0.2 }));
    expect(error.message).to.match(/is kept.*--feeds/);
    expect(readFileSync(out, 'utf8')).to.equal('precious');
  });

  it('reports a gap, a damaged message, a missing summary and a failed run', async () => {
    const event = (value) => [energy(0, T0, value, value)];
    const stray = [[(2 << 18) | 2, 0]];
    await publish(0, event(1), event(2), stray, [...event(3), summary(0, 3)]);
    await manage(server.url, ({ streams }) => streams.deleteMessage(stream, 3, false));
    await Promise.all([publish(1, [status(1, T0)]), publish(2, [summary(2, 0, { error: 'Slot 3 is gone.' })])]);
    const result = await collect({ crates: [0, 1, 2] });
    expect(result.problems.toSorted()).to.eql([
      'Crate 0 does not match its summary: the file has 2 of 3 events.',
      'Crate 0 has a gap at its start: its message 3 is damaged.',
      'Crate 0 has a gap at its start: the broker lacks its message 2.',
      'Crate 1 ended without its summary: acquire was killed, or could not spool.',
      'Crate 2 stopped with an error: Slot 3 is gone.',
    ]);
    expect(warningsIn(result.file).map(({ message }) => message)).to.include.members(result.problems);
    expect(readRun(result.file).events.map(({ value }) => value)).to.eql([1, 3]);
    expect(result.crates[0]).to.include({ events: 2, lost: 0, lostIsLowerBound: true });
  });

  it('keeps an event that breaks the watermark or lies in the far future, and says that the order is off', async () => {
    const first = [energy(0, 2 ** 32 - 1, 0, 1), energy(0, T0 + 1, 0, 2), status(0, T0 + 2)];
    await publish(0, first, [energy(0, T0, 0, 3), energy(0, T0 + 2, 0, 4), summary(0, 4)]);
    const result = await collect({ crates: [0] });
    expect(readRun(result.file).events.map(({ value }) => value)).to.eql([2, 3, 4, 1]);
    expect(result.warnings.join()).to.match(/out of time order: 1\./);
  });
});
