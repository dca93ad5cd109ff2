import { expect } from 'chai';
import { filterTrace, InputError } from '#lib/index.js';
import { findTriggers, germanium, madeSignal } from '../support/germanium.js';
import { onSim } from '../support/software.js';

const step = (height) => Array.from({ length: 400 }, (_, n) => (n < 150 ? 100 : 100 + height));

describe('filterTrace', () => {
  it('finds exactly the triggers of the germanium signal', () => {
    const { samples, triggers, filter } = germanium();
    expect(findTriggers(samples, filter)).to.eql(triggers);
    const expected = triggers.map((trigger) => ({ ...trigger, laterHalf: trigger.laterHalf === 1 }));
    expect(filterTrace(samples, filter).triggers).to.eql(expected);
  });

  it('finds the triggers of a signal with pile-up, as the recurrences of the manual do', () => {
    const { samples, triggers, filter } = madeSignal();
    // Of its 13 pulses, one is below the threshold and two come as one.
    expect(triggers).to.have.length(11);
    const found = filterTrace(samples, filter).triggers;
    expect(found.map((trigger) => ({ ...trigger, laterHalf: Number(trigger.laterHalf) }))).to.eql(triggers);
  });

  it("follows the manual's example, and has no value until the filter is full", () => {
    const settings = { shaping: 4, gap: 5, threshold: 19200 };
    const { trapezoid, triggers } = filterTrace(step(1400), settings);
    expect(triggers.map(({ energy }) => energy)).to.eql([22400]);
    expect([35, 36, 149, 150, 165, 170, 171, 186].map((n) => trapezoid[n])).to.eql([
      NaN,
      0,
      0,
      1400,
      22400,
      22400,
      21000,
      0,
    ]);
    expect(filterTrace(step(1200), settings).triggers).to.eql([]);
    expect(filterTrace([], settings)).to.eql({ trapezoid: new Float64Array(0), triggers: [] });
  });

  it('is dead for six samples after a trigger', () => {
    const ripple = Array.from({ length: 200 }, (_, n) => (n % 5 === 4 ? 900 : 100) + 8 * n);
    const { triggers } = filterTrace(ripple, { shaping: 2 });
    expect(triggers[11].sample - triggers[10].sample).to.equal(10);
  });

  it("gives the energy and the trigger of an event's own trace", () =>
    onSim(
      { boards: [{ slot: 3, channels: { 1: { noise: 4, pulses: { rate: 20, height: 700 } } } }] },
      async ({ crate }) => {
        const filter = { shaping: 7, gap: 3, threshold: 20_000 };
        const events = [];
        for await (const batch of crate.acquire({
          seconds: 1,
          mode: 'trace',
          settings: { boards: [{ slot: 3, ...filter }] },
        })) {
          events.push(...batch);
        }
        expect(events.length).to.be.above(10);
        for (const { samples, sampleFlags, energy, precision } of events.filter(({ flags }) => flags === 0)) {
          const sample = sampleFlags.findIndex((flags) => flags & 4);
          expect(filterTrace(samples, filter).triggers).to.deep.include({ sample, energy, laterHalf: precision === 1 });
        }
      },
    ));

  it('refuses what no board could do, and what is no trace', () => {
    expect(() => filterTrace(step(1), { shaping: 9 })).to.throw(InputError, 'shaping');
    expect(() => filterTrace(step(1), { shaping: 8, gap: 1 })).to.throw(InputError, 'gap must be 0 at shaping 8');
    expect(() => filterTrace(step(1), { shaping: 4, treshold: 1 })).to.throw(InputError, /"treshold".*threshold/);
    expect(() => filterTrace(step(1), { shaping: 4, threshold: '5 keV' })).to.throw(InputError, 'threshold');
    expect(() => filterTrace(step(1))).to.throw(InputError, 'shaping');
    expect(() => filterTrace(undefined, { shaping: 4 })).to.throw(InputError, 'trace run');
    expect(() => filterTrace([1, null], { shaping: 4 })).to.throw(InputError, 'Sample 1');
  });
});
