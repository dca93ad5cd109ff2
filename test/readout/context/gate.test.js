// The gate against an SLT that is played by hand. Times are milliseconds of the crate's clock.
import { expect } from 'chai';
import { DeviceError } from 'fltv4';
import { Gate } from '#lib/readout/context/gate.js';
import { LiveTime } from '#lib/readout/context/live-time.js';

/** Its inhibit follows a command at the next strobe. Its run time counts the seconds in which that is released. */
class PlayedSlt {
  ms = 10_500;
  /** What its clock shows, if not `ms`. */
  shows = undefined;
  /** The time that passes within a command, before and after it has arrived, and within the next look at the counters. */
  delays = { before: 0, after: 0, counters: 0 };
  ignores = [];
  otherInhibits = 0;
  otherHolds = false;
  commands = [];
  looks = [];
  #moves = [[0, true]];
  registers = { control: { get: () => this.otherInhibits }, command: { strobe: (name) => this.#command(name) } };

  time() {
    const ms = this.shows ?? this.ms;
    this.looks.push(this.ms);
    return { seconds: Math.floor(ms / 1000), subseconds: (ms % 1000) * 20_000 };
  }

  inhibited(ms = this.ms) {
    return this.otherHolds || this.#moves.findLast(([from]) => from <= ms)[1];
  }

  inhibitSources() {
    return [this.otherHolds ? 'source 1' : 'software'];
  }

  counters() {
    let runTime = 0;
    for (let ms = 10_000; ms < this.ms; ms += 10) if (!this.inhibited(ms)) runTime += 1e5;
    this.ms += this.delays.counters;
    this.delays.counters = 0;
    return { runTime, deadTime: 0 };
  }

  #command(name) {
    this.ms += this.delays.before;
    this.commands.push(`${name} ${this.ms}`);
    if (!this.ignores.includes(name)) this.#moves.push([this.ms - (this.ms % 1000) + 1000, name === 'setInhibit']);
    this.ms += this.delays.after;
  }
}

function opened({ seconds, ...state } = {}) {
  const slt = Object.assign(new PlayedSlt(), state);
  const gate = new Gate(slt, { now: () => slt.ms }, new LiveTime(slt, false), seconds);
  const at = (ms, stop = false, ...more) => ((slt.ms = ms), gate.update(stop, ...more), gate);
  const through = (...times) => (times.forEach((ms) => at(ms)), gate);
  return { slt, gate, at, through };
}

const timeout = (act, message) => expect(act).to.throw(DeviceError, message).with.property('code', 'timeout');

describe('the gate', () => {
  it('opens at the next strobe, and closes in the last second of the run', () => {
    const { slt, gate, at } = opened({ seconds: 3 });
    expect(gate).to.include({ runStart: 11, start: 11, plannedEnd: 14, second: 10, fraction: 0 });
    const states = [10_900, 11_010, 12_010, 13_010, 13_900, 14_010, 15_010].map((ms) => [at(ms).end, gate.closed]);
    expect(states).to.eql([...Array(3).fill([Infinity, false]), [14, false], [14, false], [14, true], [14, true]]);
    expect(slt.commands).to.eql(['releaseInhibit 10500', 'setInhibit 13010']);
    expect([gate.live.between(10, 16), [...gate.live.sources]]).to.eql([3, []]);
  });

  it('is open for a second at least, however early the stop is asked for', () => {
    const { at } = opened();
    expect([at(10_900, true).end, at(11_010, true).end, at(11_500, true).closingTries]).to.eql([Infinity, 12, 1]);
  });

  it('leaves the inhibit to the program once it is closed', () => {
    const { slt, through } = opened({ seconds: 1 });
    through(11_010, 12_010);
    slt.registers.command.strobe('releaseInhibit');
    expect(through(13_010)).to.include({ closed: true, end: 12 });
  });

  it('counts ticks from its latest opening', () => {
    const { gate, through } = opened();
    expect(gate.ticksIntoRun(13, 7)).to.equal(40_000_007);
    through(11_010, 12_010).reopen();
    expect(gate.ticksIntoRun(13, 7)).to.equal(7);
  });

  it('opens again at the next strobe, with two new tries at closing', () => {
    const { slt, gate, through } = opened();
    expect(through(11_010).close()).to.equal(12);
    expect(through(12_010).reopen()).to.equal(13);
    expect(gate).to.include({ runStart: 11, start: 13, end: Infinity, closed: false, closingTries: 0 });
    expect(slt.commands.slice(1)).to.eql(['setInhibit 11010', 'releaseInhibit 12010']);
    expect([through(12_500, 13_010).live.between(11, 14), [...gate.live.sources]]).to.eql([2, []]);
  });

  it('stays open through a pause, which lasts through a closing until it is ended', () => {
    const { slt, gate, through } = opened();
    expect(through(11_010).pause(true)).to.equal(12);
    expect(through(12_010)).to.include({ closed: false, end: Infinity });
    gate.close();
    expect(through(13_010).reopen()).to.equal(14);
    expect(through(14_010).pause(false)).to.equal(15);
    expect(slt.commands.slice(1)).to.eql(['setInhibit 11010', 'setInhibit 12010', 'releaseInhibit 14010']);
    expect([through(15_010).live.between(11, 16), [...gate.live.sources]]).to.eql([2, ['software']]);
  });

  it('knows at which strobe a command took hold that came just before or after one', () => {
    const around = (delays) => {
      const { slt, gate } = opened({ ms: 10_999, delays: { before: 0, after: 0, counters: 0, ...delays } });
      const { start, second } = gate;
      slt.ms = 12_999;
      return [start, second, gate.close()];
    };
    expect(around({ after: 2 })).to.eql([11, 10, 13]);
    expect(around({ before: 2 })).to.eql([12, 11, 14]);
  });

  it('does not take an inhibit that held already for the effect of its command', () => {
    const { slt, gate } = opened();
    slt.ms = 10_600;
    expect(gate.pause(true)).to.equal(11);
  });
});

describe("the gate's clock", () => {
  it('begins a second 5 ms after its strobe', () => {
    const { gate, at } = opened();
    const seen = [10_750, 11_004, 11_005].map((ms) => [at(ms).second, gate.fraction]);
    expect(seen).to.eql([[10, 0.75], [10, 0.75], [11, 0.005]]); // prettier-ignore
  });

  it('is read every 200 ms and at the strobe, and worked out in between', () => {
    const { slt, gate, at, through } = opened();
    through(11_010, 11_300);
    slt.looks = [];
    for (let ms = 11_350; ms < 12_000; ms += 50) expect(at(ms).fraction).to.be.closeTo((ms - 11_000) / 1000, 1e-9);
    at(12_000);
    expect([slt.looks, gate.second]).to.eql([[11_500, 11_700, 11_900, 12_000], 11]);
  });

  it('shows no more than a whole second where the strobe is late', () => {
    const { slt, at, through } = opened();
    through(11_010);
    slt.time = () => ({ seconds: 11, subseconds: 30_000_000 });
    expect(at(12_500)).to.include({ second: 11, fraction: 1 });
  });

  it('does not begin a second whose first look a strobe has overtaken', () => {
    const { slt, at } = opened();
    slt.delays.counters = 2;
    expect([at(11_999).second, at(12_010).second]).to.eql([10, 12]);
  });

  it('fails 3 s after it last moved on', () => {
    for (const [looks, last] of [
      [[], 10_500],
      [[11_010], 11_010],
    ]) {
      const { slt, at, through } = opened({ otherInhibits: 1 });
      through(...looks);
      slt.shows = last;
      at(last + 3000);
      timeout(() => at(last + 3001), /clock has stopped or was set back/);
    }
  });
});

describe('the live time behind the gate', () => {
  it('is known after a stall at once, also where a strobe has spoilt the very first look', () => {
    for (const [ms, counters] of [
      [10_500, 0],
      [10_999, 2],
    ]) {
      const { gate, at } = opened({ ms, delays: { before: 0, after: 0, counters } });
      expect([at(14_500).live.between(10, 15), [...gate.live.sources]]).to.eql([4, []]);
    }
  });

  it('follows other sources at every call, but only where they are enabled and the gate is open', () => {
    const held = (otherInhibits, ms) => {
      const { slt, gate, through } = opened({ seconds: 1, otherInhibits });
      through(...[11_010, 12_010].filter((time) => time < ms));
      slt.otherHolds = true;
      slt.ms = ms;
      if (ms > 12_000) slt.inhibited = () => false;
      return [through(ms).live.between(11, 13), ...gate.live.sources];
    };
    expect([held(1, 11_100), held(0, 11_300), held(1, 12_300)]).to.eql([[0.1, 'source 1'], [2], [1]]);
  });
});

describe('an inhibit that does not obey', () => {
  const stuck = (state) => opened({ ignores: ['releaseInhibit'], ...state });

  it('fails the run in its first second', () => {
    timeout(() => stuck().at(11_010), 'The SLT did not release its inhibit at the start of the run.');
  });

  it('is not blamed where the program, a call or another source may have set it', () => {
    expect(stuck().at(11_010, false, true).second).to.equal(11);
    expect(stuck().at(12_010).second).to.equal(12);
    expect(stuck({ otherInhibits: 4 }).at(11_010).second).to.equal(11);
    for (const call of [(gate) => gate.pause(true), (gate) => gate.close()]) {
      const { gate, at } = opened();
      call(gate);
      expect(at(11_010).live.inhibited).to.equal(true);
    }
  });

  it('is looked for only once', () => {
    const { slt, through } = stuck({ otherInhibits: 1 });
    through(11_010).live.othersEnabled = false;
    expect(through(11_500).second).to.equal(11);
    expect(slt.commands).to.have.length(1);
  });

  it('is asked for once more at the end, and then fails the run', () => {
    const { slt, at, through } = opened({ seconds: 1, ignores: ['setInhibit'] });
    expect(through(11_010, 12_010)).to.include({ end: 13, closed: false, closingTries: 2 });
    timeout(() => at(13_010), 'The SLT did not set its inhibit at the end of the run.');
    expect(slt.commands.slice(1)).to.eql(['setInhibit 11010', 'setInhibit 12010']);
  });
});
