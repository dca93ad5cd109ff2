import { expect } from 'chai';
import { inTimeOrder } from '#lib/runfile/order/in-time-order.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { rejection, sharedFile } from '../support/index.js';
import * as R from '../support/records.js';
import { gather, ownFile } from '../support/run-files.js';
import { subRunRecord } from '../support/sub-runs.js';

const { T0 } = R;
const byTime = (a, b) => a.seconds - b.seconds || a.subseconds - b.subseconds;
const event = (second, energy, subseconds = 0) => R.energyRecord({ seconds: T0 + second, subseconds, energy });
const status = (second) => R.statusRecord(T0 + second);
const energies = ({ events }) => events.map(({ energy }) => energy);

/** A batch for each list of records, as they come from a crate. `pulled` counts those that were taken. */
function source(...lists) {
  const stream = { pulled: 0 };
  stream[Symbol.asyncIterator] = async function* () {
    for (const records of lists) {
      if (records instanceof Error) throw records;
      stream.pulled++;
      for await (const batch of await openRunFile(R.orcaFile(records)))
        if (batch.length + batch.notes.length > 0) yield batch;
    }
  };
  return stream;
}

describe('events in time order', () => {
  it('keep every record in its sub-run', async () => {
    const rate = (second) => R.hitRateRecord({ second: T0 + second }, { 0: 9 });
    const path = await ownFile([
      ...[status(0), event(0, 2, 9), event(0, 1, 3), rate(0), subRunRecord('end', 0, 1), status(1)],
      ...[event(1, 4, 9), event(1, 3, 3), subRunRecord('start', 1, 2), event(3, 6), event(2, 5), rate(2)],
      ...[R.histogramRecord({ second: T0 + 2 }, R.bins({})), status(4), R.summaryRecord({ events: 6, histograms: 1 })],
    ]);
    const story = [];
    for await (const batch of await openRunFile(path, { ordered: true })) {
      const place = `${batch.subRun}${batch.betweenSubRuns ? '-' : ''}:`;
      if (!story.includes(place) || story.findLast((word) => /:/.test(word)) !== place) story.push(place);
      story.push(...batch.hitRates.map(() => 'rate'), ...batch.histograms.map(() => 'histogram'), ...batch.energy);
    }
    expect(story.join(' ')).to.equal('0: rate 1 2 0-: 3 4 1: rate histogram 5 6');
  });

  it('are given as soon as a status note says that their second is complete, and before that note', async () => {
    const stream = source([status(0), event(1, 3), event(0, 2, 5)], [event(0, 1), status(1)], [status(2)]);
    const seen = [];
    for await (const batch of inTimeOrder(stream, expect.fail)) {
      seen.push(...[...batch.energy, ...batch.notes.map(({ type }) => type)].map((one) => `${one}@${stream.pulled}`));
    }
    expect(seen.join(' ')).to.equal('status@1 1@2 2@2 status@2 3@3 status@3');
  });

  it('wait 10 s where there are no status notes, and one that is later still is given and counted', async () => {
    const late = [];
    const stream = source(
      [event(9, 3)],
      [event(0, 1), event(2 ** 30, 7)],
      [event(15, 4)],
      [event(30, 6)],
      [event(1, 2)],
      [event(29, 5)],
    );
    const found = await gather(inTimeOrder(stream, (count) => late.push(count)));
    expect(energies(found)).to.eql([1, 3, 4, 2, 5, 6, 7]);
    expect(late).to.eql([1]);
  });

  it("come from ORCA's files with their sub-runs, and a file says how many were too late", async function () {
    const path = sharedFile(this, 'orca/samples/sub-runs.orca');
    const labelled = async (ordered) => {
      const { events, subRuns } = await gather(await openRunFile(path, { ordered }));
      return events.map((one, i) => ({
        seconds: one.seconds,
        subseconds: one.subseconds,
        energy: one.energy,
        subRun: subRuns[i],
      }));
    };
    expect(await labelled(true)).to.eql((await labelled(false)).sort(byTime));
    const filler = Array(40_000).fill(event(6, 2));
    const file = await openRunFile(
      await ownFile([[status(0), event(1, 1), status(5)].flat(), filler.flat(), event(0, 3)]),
      { ordered: true },
    );
    expect(energies(await gather(file)).slice(0, 3)).to.eql([1, 3, 2]);
    expect(file.warnings.join()).to.include('too late to be put in time order: 1.');
  });

  it('come in batches of bounded size when far more is held than fits the memory', async () => {
    const count = 100_000;
    const place = (i) => (i * 7919) % count;
    const lists = Array.from({ length: 10 }, (_, part) => [
      R.sltRecord(
        1,
        Array.from({ length: count / 10 }, (_, i) => ({
          subseconds: place(10 * i + part),
          energy: place(10 * i + part),
        })),
      ),
    ]);
    let next = 0;
    for await (const batch of inTimeOrder(source(...lists), expect.fail, 50_000)) {
      expect(batch.length).to.be.below(count / 2);
      expect(batch.energy.every((energy) => energy === next++)).to.equal(true);
    }
    expect(next).to.equal(count);
  });

  it('are all given before an error of their source', async () => {
    const found = await gather(
      inTimeOrder(source([status(0), event(1, 2), event(0, 1)], new Error('Damaged.')), expect.fail),
    );
    expect([energies(found), found.error.message]).to.eql([[1, 2], 'Damaged.']);
  });

  it('are asked for with true or false', async () => {
    expect((await rejection(openRunFile('any', { ordered: 'yes' }))).message).to.include('true or false');
    expect((await rejection(openRunFile('any', { orderd: true }))).message).to.match(/no option "orderd".*ordered/);
  });
});
