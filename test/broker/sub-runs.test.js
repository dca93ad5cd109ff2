import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { collectHere, energy, hitRate, openFeed, status, summary, T0 } from '../support/feeds.js';
import { rejection, scratch, waitFor } from '../support/index.js';
import { NatsServer } from '../support/nats-server.js';
import { boardSettings, crateSetup } from '../support/records.js';
import { readAll } from '../support/run-files.js';
import { readAsOrca, subRunRecord } from '../support/sub-runs.js';

/**
 * The records of each second of a crate whose `plan` has a letter for each: its sub-run, or - between two. An event's
 * energy is 10 times its second, plus its crate.
 */
function secondsOf(crate, plan, starts = {}) {
  const seconds = [...plan].map((now, second) => {
    const before = plan[second - 1] ?? '0';
    const totals = { events: second, lost: 0, lostIsLowerBound: false, liveSeconds: second };
    const edge = (name, subRun, more) =>
      now === before || subRun === '-' ? [] : [subRunRecord(name, Number(subRun), second, { crate, totals, ...more })];
    const event = energy(crate, T0 + second, 5, 10 * second + crate);
    return [status(crate, T0 + second), ...edge('end', before), ...edge('start', now, starts[now]), event];
  });
  const { length } = plan;
  return [...seconds, [status(crate, T0 + length), summary(crate, length, { seconds: length, liveSeconds: length })]];
}

describe('the sub-runs of several crates', () => {
  let server, stream;
  let streams = 0;
  before(async function () {
    server = await NatsServer.start(this);
  });
  beforeEach(() => (stream = `s${streams++}`));
  after(() => server?.kill());

  const open = () => Promise.all([0, 1].map((crate) => openFeed(server.url, crate, { stream })));
  const collect = (options) => collectHere(server.url, { stream, crates: [0, 1], ...options });

  async function merge(...crates) {
    const feeds = await open();
    feeds.forEach(({ put }, crate) => put(...crates[crate].flat()));
    await Promise.all(feeds.map(({ sink }) => sink.close()));
    const result = await collect({ feeds: feeds.map(({ id }) => id) });
    return { ...result, ...readAsOrca(result.file) };
  }

  it("become one boundary with every crate's settings, and every record on its side", async () => {
    const setup = crateSetup({ crate: 1, boards: [boardSettings(3, { gap: 2 })] });
    const crates = [secondsOf(0, '0-12', { 1: { values: { volts: 5 } } }), secondsOf(1, '0-12', { 1: { setup } })];
    // Both reach the collector at second 3: crate 0's after its boundary, and crate 1's before its own.
    crates[0][3].push(hitRate(0, T0 + 3));
    crates[1][3].splice(1, 0, hitRate(1, T0 + 2));
    const { story, headers, warnings, bySubRun } = await merge(...crates);
    expect(story).to.equal('H0 run0@0 0 1 end0@1 10 11 H1 start1@2 20 21 rate end1@3 H2 start2@3 rate 30 31 stop2@4');
    const gaps = headers.map(({ ObjectInfo }) => ObjectInfo.Crates.map(({ Cards }) => Cards[0].gapLength).join());
    expect([gaps, headers[1].fltv4.SubRunValues, warnings]).to.eql([['7,7', '7,2', '7,2'], '{"volts":5}', []]);
    expect(bySubRun.map(({ events, liveSeconds }) => [events, liveSeconds])).to.eql([
      [2, 1],
      [2, 1],
      [2, 1],
    ]);
  });

  it("keep each event's own where the crates disagree, and are then between sub-runs for ORCA", async () => {
    const starts = (volts) => ({ 1: { values: { volts } } });
    const { story, file, warnings, complete } = await merge(
      secondsOf(0, '0111', starts(5)),
      secondsOf(1, '0011', starts(6)),
    );
    expect(story).to.equal('H0 run0@0 0 1 end0@1 10 11 H1 start1@2 20 21 30 31 stop1@4');
    expect([(await readAll(file)).subRuns, complete]).to.eql([[0, 0, 1, 0, 1, 1, 1, 1], true]);
    expect(warnings.join()).to.match(/did not change sub-runs at the same second.*different values/);
  });

  it('do not wait for a crate that has stopped', async () => {
    const { story, warnings } = await merge(secondsOf(0, '00'), secondsOf(1, '0012'));
    expect([story, warnings]).to.eql(['H0 run0@0 0 1 10 11 end0@2 H1 start1@2 21 end1@3 H2 start2@3 31 stop2@4', []]);
  });

  it('come out the same when the collector is stopped at every second', async () => {
    const setup = crateSetup({ crate: 1, boards: [boardSettings(3, { gap: 2 })] });
    const crates = [secondsOf(0, '0-122'), secondsOf(1, '0-112', { 1: { setup, values: { volts: 5 } } })];
    const [feeds, out] = [await open(), join(scratch(), 'run.orca')];
    const options = { out, checkpointMs: 0, feeds: feeds.map(({ id }) => id) };
    for (let second = 0; second < 5; second++) {
      feeds.forEach(({ put }, crate) => put(...crates[crate][second]));
      await waitFor(() => feeds.every(({ sink }) => sink.report().sentMessages > second));
      const stop = new AbortController();
      const stopped = rejection(collect({ ...options, signal: stop.signal }));
      await waitFor(
        () => existsSync(`${out}.collecting`) && JSON.parse(readFileSync(`${out}.collecting`)).before === T0 + second,
      );
      stop.abort();
      await stopped;
    }
    feeds.forEach(({ put }, crate) => put(...crates[crate][5]));
    await Promise.all(feeds.map(({ sink }) => sink.close()));
    const [resumed, atOnce] = [await collect(options), await merge(...crates)];
    expect(readAsOrca(out)).to.eql({ story: atOnce.story, headers: atOnce.headers });
    expect([resumed.bySubRun, resumed.warnings]).to.eql([atOnce.bySubRun, atOnce.warnings]);
  });
});
