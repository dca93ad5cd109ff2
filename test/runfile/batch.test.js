import { expect } from 'chai';
import fc from 'fast-check';
import { copyRecords, EventBatch } from '#lib/runfile/batch.js';
import { SampleFlag } from '#lib/runfile/event.js';
import * as R from '../support/records.js';

const upTo = (max) => fc.integer({ min: 0, max });
const common = {
  slot: fc.integer({ min: 1, max: 20 }),
  channel: upTo(23),
  seconds: upTo(2 ** 32 - 1),
  subseconds: upTo(19_999_999),
  energy: upTo(2 ** 20 - 1),
};
const fltEvent = fc.record({
  ...common,
  crate: upTo(15),
  precision: upTo(3),
  eventId: upTo(4095),
  flags: upTo(63),
  channelMap: upTo(2 ** 24 - 1),
});
const sltEvent = fc.record({
  ...{ ...common, precision: upTo(1), eventId: upTo(16383), multiplicity: upTo(31) },
  ...{ peakTime: upTo(511), peakHeight: upTo(2047), valleyTime: upTo(511), valleyDepth: upTo(4095) },
});
const batchOf = (...records) => new EventBatch(R.words(...records));

describe('an event batch', () => {
  it('gives every field of FLT and SLT events, as columns and as objects', () => {
    const mixture = fc.array(fc.oneof(fltEvent, fc.array(sltEvent, { maxLength: 4 })));
    const property = fc.property(mixture, (parts) => {
      const batch = batchOf(
        ...parts.map((part) => (Array.isArray(part) ? R.sltRecord(9, part) : R.energyRecord(part))),
      );
      const expected = parts.flatMap((part) =>
        Array.isArray(part) ? part.map((e) => ({ ...e, crate: 9, flags: 0 })) : part,
      );
      expect(batch.length).to.equal(expected.length);
      [...batch].forEach((event, i) => {
        expect(event).to.include({ ...expected[i] });
        for (const [name, value] of Object.entries(expected[i])) expect(batch[name][i], name).to.equal(value);
      });
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it('gives timestamps in whole nanoseconds, with the later half of a tick', () => {
    const at = (precision) => R.energyRecord({ seconds: 4_294_967_295, subseconds: 19_999_999, precision });
    const times = [...batchOf(at(0), at(1), at(2))].map((event) => event.timestamp);
    expect(times).to.deep.equal([4294967295_999999950n, 4294967295_999999975n, 4294967295_999999950n]);
    fc.assert(
      fc.property(common.seconds, common.subseconds, (seconds, subseconds) => {
        const [event] = batchOf(R.energyRecord({ seconds, subseconds, precision: 1 }));
        expect(event.timestamp).to.equal(BigInt(seconds) * 10n ** 9n + BigInt(subseconds) * 50n + 25n);
      }),
    );
  });

  it("parts a trace's values from their flags, and gives none for an event without one", () => {
    const stored = Array.from({ length: 2048 }, (_, i) => 2 * i + ({ 5: 0x8000, 6: 0x4000, 7: 0x2000 }[i] ?? 0));
    const batch = batchOf(R.energyRecord(), R.waveformRecord({}, stored));
    expect(batch.at(0).samples).to.equal(undefined);
    expect([...batch.at(-1).samples]).to.deep.equal(stored.map((_, i) => 2 * i));
    expect([...batch.at(1).sampleFlags.slice(4, 8)]).to.deep.equal([
      0,
      SampleFlag.trigger,
      SampleFlag.inhibit,
      SampleFlag.append,
    ]);
    expect(batch.at(2)).to.equal(undefined);
  });

  it('keeps an SLT event whose word numbers are wrong, and flags it', () => {
    const record = R.sltRecord(1, [{ energy: 5 }, { energy: 6 }]);
    record[4 + 6 + 3] -= 2 ** 29;
    expect([...batchOf(record)].map(({ energy, flags }) => [energy, flags])).to.deep.equal([
      [5, 0],
      [6, 32],
    ]);
  });

  it('outlasts the buffer that it was made from', () => {
    const records = R.words(R.energyRecord({ energy: 77, channelMap: 0b10101 }), R.statusRecord(5));
    const batch = new EventBatch(copyRecords(records));
    records.fill(0);
    expect([batch.energy[0], batch.multiplicity[0], batch.notes[0].second]).to.deep.equal([77, 3, 5]);
  });

  it('recovers the exact count of a hit rate, whether the second block holds rates or counts', () => {
    const property = fc.property(upTo(2 ** 23 - 1), upTo(6), fc.boolean(), (count, code, older) => {
      const gate = 2 ** code;
      // A few counts read just as well as rates, and are taken for those.
      fc.pre(!older || gate === 1 || ((count - count * gate) & 0xffff) >= gate);
      const [rate] = batchOf(R.hitRateRecord({ gate, wide: older ? (n) => n : undefined }, { 4: count })).hitRates;
      expect(rate).to.include({ channel: 4, gate, count, rate: count / gate, overflow: false });
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it('marks a hit rate whose count cannot be known as an overflow', () => {
    const narrow = R.hitRateRecord({ version: 0 }, { 1: 65535, 2: 70_000 });
    const wide = R.hitRateRecord({ wide: (count) => count + 2 ** 23 }, { 3: 70_000 });
    expect(batchOf(narrow, wide).hitRates.map((rate) => rate.overflow)).to.deep.equal([false, true, true]);
  });

  it('gives all 2048 bins of a histogram, and its marks', () => {
    const [part, whole] = batchOf(
      R.histogramRecord({ first: 10, info: 0x102 }, [1, 2]),
      R.histogramRecord({ min: 500, binExponent: 3, duration: 4, info: 0x201 }, R.bins({ 2047: 2 ** 32 - 1 })),
    ).histograms;
    expect([...part.counts]).to.deep.equal(R.bins({ 10: 1, 11: 2 }));
    expect(part).to.include({ sum: true, unfinished: true, doubtful: false });
    expect(whole).to.include({
      min: 500,
      binExponent: 3,
      duration: 4,
      page: 1,
      sum: false,
      unfinished: false,
      doubtful: true,
    });
    expect(whole.counts[2047]).to.equal(2 ** 32 - 1);
  });

  it('refuses records that are not whole', () => {
    expect(() => batchOf([0])).to.throw('not whole');
    expect(() => batchOf(R.energyRecord().slice(0, 6))).to.throw('not whole');
  });
});
