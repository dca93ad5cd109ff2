// The counters that go into a run as ORCA's SLT event records.
import { expect } from 'chai';
import { announce, boundaryRecords, recordStart, recordStop } from '#lib/readout/sources/slt-counters.js';
import { T0 } from '../../support/records.js';
import { scriptedContext, SLT } from '../../support/scripted-sources.js';

/** A record of crate 1. `kind` has the counter's type in its upper hex digit, and the occasion in its lower. */
const counter = (kind, high, low) => Uint32Array.of((7 << 18) | 5, 0x350000 | kind, 0, high, low);

/** The veto, dead-time, run-time and lost-event counters, each as its high and its low word. */
function withCounters(words, options) {
  const run = scriptedContext(options);
  words.forEach((word, i) => run.bus.memory.set(0xa80080 + 4 * i, word));
  return run;
}

describe("the SLT's event records", () => {
  it("announce a run's first second with the clock's state, and the seconds of sub-runs", () => {
    const { context, records } = scriptedContext();
    recordStart(context);
    announce(context, 'end', T0 + 4);
    announce(context, 'start', T0 + 5);
    const seconds = [counter(0x14, T0 + 4, 0), counter(0x13, T0 + 5, 0)];
    expect(records()).to.eql([counter(0x11, T0, 0), counter(0x81, 0, 0), ...seconds]);
  });

  it("have the run time and the clock's state behind a boundary", () => {
    const { context } = withCounters([0, 0, 0, 0, 3, 0xfffffffe]);
    expect(boundaryRecords(context, 'start')).to.eql([counter(0x43, 3, 0xfffffffe), counter(0x83, 0, 0)]);
    expect(boundaryRecords(context, 'end')).to.eql([counter(0x44, 3, 0xfffffffe), counter(0x84, 0, 0)]);
  });

  const states = {
    'a GPS error': [1 << 8, 250, [1, 0]],
    'a PPS error': [1 << 3, 250, [2, 0]],
    'both errors': [0x108, 250, [3, 0]],
    'the microseconds by which it is ahead': [0, -1000, [0, 1_250_000]],
    'those by which it is behind': [0, 2250, [0, 2_000_000]],
    'the most that a word holds if it is hours off': [0, 1e7, [0, 0xffffffff]],
  };
  for (const [name, [status, wallMs, words]] of Object.entries(states)) {
    it(`give as the clock's state ${name}`, () => {
      const { context, bus, clock } = scriptedContext();
      // A quarter of a second is 2500 times 2000 ticks.
      bus.memory.set(SLT.status, status).set(0xb00008, 2500 << 11);
      clock.wall = () => 1000 * T0 + wallMs;
      expect(boundaryRecords(context, 'end')[1]).to.eql(counter(0x84, ...words));
    });
  }
});

describe("the records of a run's stop", () => {
  const words = [0, 5_000_000, 0, 20_000_000, 1, 5_705_032_704 - 2 ** 32, 1, 9];
  const times = [counter(0x12, T0 + 7, 0), counter(0x22, 0, 5e6), counter(0x32, 0, 2e7), counter(0x42, 1, words[5])];

  it("have the last second and every counter, with the boards' losses summed", () => {
    const { context, counts, close, records } = withCounters(words, { boards: { 3: {}, 4: {}, 5: {} } });
    counts.boards[0].counted = { inFifo: 2 ** 32, betweenFpgas: 30 };
    counts.boards[2].counted = { inFifo: 4, betweenFpgas: 500 };
    close(7);
    context.gate.second = T0;
    const summary = { vetoSeconds: 0.5, deadSeconds: 2, runSeconds: 570.5032704, lostEvents: 2 ** 32 + 9 };
    expect(recordStop(context)).to.eql(summary);
    const losses = [counter(0x62, 1, 9), counter(0x52, 1, 4), counter(0x72, 0, 530)];
    expect(records()).to.eql([...times, ...losses, counter(0x82, 0, 0)]);
  });

  it('have no losses where nothing counts them', () => {
    const { context, close, records } = withCounters([...words.slice(0, 6), 0xffffffff, 0xffffffff]);
    close(7);
    expect(recordStop(context).lostEvents).to.equal(0);
    expect(records()).to.eql([...times, counter(0x82, 0, 7e6)]);
  });
});
