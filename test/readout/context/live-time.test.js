// The live time against an SLT that is played by hand, so that each way through an unwatched stretch is met.
import { expect } from 'chai';
import { LiveTime } from '#lib/readout/context/live-time.js';

/** `dead` are the [from, to] in which the inhibit holds. Meanwhile the SLT's run time stands, or its dead time counts. */
function watch(dead, { runTimeStands = true, sltFifo = false, lossCounters = true, skew = {} } = {}) {
  let now;
  const deadSoFar = () => dead.reduce((sum, [from, to]) => sum + Math.max(Math.min(to, now) - from, 0), 0);
  const slt = {
    time: () => ({ seconds: Math.floor(now), subseconds: Math.round((now % 1) * 20e6) }),
    inhibited: () => dead.some(([from, to]) => from <= now && now < to),
    inhibitSources: () => ['source 2'],
    has: () => lossCounters,
    registers: { control: { get: () => 0 } },
    counters() {
      const { runTime = 0, deadTime = 0, lostEvents = 0 } = now > 11 ? skew : {};
      return {
        runTime: 1e7 * (now - (runTimeStands ? deadSoFar() : 0) + runTime),
        deadTime: 1e7 * ((runTimeStands ? 0 : deadSoFar()) + deadTime),
        lostEvents,
      };
    },
  };
  const live = new LiveTime(slt, sltFifo);
  const at = (time) => ((now = time), slt.time());
  const look = (...times) => (times.forEach((time) => live.beginSecond(at(time), true)), live);
  return { live, at, look };
}

/** The live time of each of the seconds 10 to 15. */
const bySecond = (live) => [10, 11, 12, 13, 14, 15].map((second) => live.between(second, second + 1)).join('');

describe('the live time of seconds that nobody watched', () => {
  const cases = [
    ['111111', []],
    ['000000', [[5, 99]]],
    ['111000', [[13, 99]]],
    ['100000', [[11, 99]]],
    ['111110', [[15, 99]]],
    ['000111', [[5, 13]]],
    ['001111', [[5, 12]]],
    ['011111', [[5, 11]]],
    ['000001', [[5, 15]]],
    ['100111', [[11, 13]]],
    [
      '011000',
      [
        [5, 11],
        [13, 99],
      ],
    ],
  ];
  for (const runTimeStands of [true, false]) {
    it(`comes from the SLT's ${runTimeStands ? 'run' : 'dead'} time`, () => {
      for (const [expected, dead] of cases) {
        const live = watch(dead, { runTimeStands }).look(10.3, 15.6);
        expect([bySecond(live), live.guessed]).to.eql([expected, false]);
      }
    });
  }

  it('is found for a single such second', () => {
    expect(bySecond(watch([[11, 12]]).look(10.3, 12.6))).to.equal('101111');
  });

  it('has no live moment between two inhibited seconds', () => {
    expect(
      watch([[5, 99]])
        .look(10.3, 15.6)
        .firstFrom(10),
    ).to.equal(Infinity);
  });

  it('is no guess where every second was watched, whatever the counters say', () => {
    expect(watch([], { skew: { runTime: -0.5 } }).look(10.3, 11.6, 11.7).guessed).to.equal(false);
  });

  it('is a guess, by the inhibit as it is then, where the counters give no whole or no possible number', () => {
    for (const [dead, runTime, expected, guessed] of [
      [[], -0.15, '111111', false],
      [[], -0.25, '111111', true],
      [[], -5, '111111', true],
      [[[13, 99]], -0.5, '100000', true],
      [[[5, 13]], 0.5, '011111', true],
    ]) {
      const live = watch(dead, { skew: { runTime } }).look(10.3, 15.6);
      expect([bySecond(live), live.guessed]).to.eql([expected, guessed]);
    }
  });

  it('includes the dead time of a full FIFO in the SLT, whose events count as lost', () => {
    for (const [options, lostEvents, seconds] of [
      [{ sltFifo: true }, 1, 6],
      [{ sltFifo: true, lossCounters: false }, 0, 6],
      [{ sltFifo: true }, 0, 4],
      [{ sltFifo: false }, 1, 4],
    ]) {
      const live = watch([], { ...options, skew: { deadTime: 2, lostEvents } }).look(10.3, 15.6);
      expect(live.between(10, 16), JSON.stringify(options)).to.equal(seconds);
    }
  });
});

describe('the live time within a second', () => {
  it('follows another source to a hundredth of a second, and names it', () => {
    const { live, at, look } = watch([[10.25, 10.62]]);
    look(10.01);
    expect([...live.sources]).to.eql([]);
    for (const time of [10.1, 10.25, 10.5, 10.62, 10.9]) live.lookAgain(at(time).seconds);
    expect([live.between(10, 11), live.between(10, 10.5), live.between(11, 10)]).to.eql([0.63, 0.25, 0]);
    expect([...live.sources]).to.eql(['source 2']);
  });

  it('names no source that holds the crate outside the run', () => {
    const { live, at } = watch([[5, 10.5]]);
    live.beginSecond(at(10.1), false);
    expect([live.inhibited, [...live.sources]]).to.eql([true, []]);
    live.lookAgain(at(10.5).seconds);
    expect([live.inhibited, [...live.sources]]).to.eql([false, []]);
  });

  it('takes no look that a strobe has overtaken', () => {
    const { live, at, look } = watch([[11, 99]]);
    look(10.01);
    const late = at(10.99);
    at(11);
    live.lookAgain(10);
    expect([live.beginSecond(late, true), live.inhibited, [...live.sources]]).to.eql([false, false, []]);
  });

  it('begins with the first second in which the boards could trigger', () => {
    const dead = [
      [11, 13],
      [14, 99],
    ];
    const live = watch(dead).look(10.1, 11.1, 12.1, 13.1, 14.1);
    expect([10, 11, 12, 13, 14].map((second) => live.firstFrom(second))).to.eql([10, 13, 13, 13, Infinity]);
  });
});
