import { expect } from 'chai';
import { DeviceError, InputError } from 'fltv4';
import { Orders, tooLate } from '#lib/readout/loop/orders.js';
import { receiveError, sendError } from '#lib/readout/loop/worker-protocol.js';

const NO_MORE = "A run's last sub-run is number 65535. Begin another run.";

/** A run that began at second 100 and is now in 101. `log` has what the orders did, and their answers. */
function running({ plannedEnd = Infinity, subRunSeconds, histograms = 0 } = {}) {
  const [log, due] = [[], []];
  const gate = {
    ...{ second: 101, end: Infinity, plannedEnd, nextStrobe: () => gate.second + 1 },
    pause: (paused) => (log.push(`paused ${paused}`), gate.nextStrobe()),
    close: () => (gate.end = gate.nextStrobe()),
    reopen: () => ((gate.end = Infinity), (gate.start = gate.nextStrobe())),
  };
  const subRuns = {
    ...{ number: 0, began: 100, end: (second) => log.push(`end ${second}`) },
    start: (second, said) => (log.push(`start ${second} ${JSON.stringify(said)}`), (subRuns.began = second)),
  };
  const counts = { on: (path) => Array(path === 'histogram' ? histograms : 1) };
  const context = {
    gate,
    counts,
    plan: { subRunSeconds, setup: 'new' },
    notes: { warn: (text) => log.push(`warning: ${text}`) },
  };
  const answer = ({ kind }, error) =>
    log.push(`${kind}: ${error instanceof InputError ? error.message : (error ?? 'done')}`);
  const orders = new Orders(context, subRuns, { nextOrder: () => due.shift(), answer });
  return {
    ...{ orders, gate, subRuns },
    give: (...given) => (due.push(...given), orders.take(), log.splice(0)),
    enter: (second) => ((gate.second = second), orders.answerDue(), log.splice(0)),
  };
}

const withSettings = { kind: 'startSubRun', settings: {} };

describe('an order', () => {
  for (const [order, effect] of [
    [{ kind: 'startSubRun', values: { a: 1 } }, 'start 102 {"values":{"a":1}}'],
    [{ kind: 'endSubRun' }, 'end 102'],
    [{ kind: 'pause' }, 'paused true'],
    [{ kind: 'resume' }, 'paused false'],
  ]) {
    it(`${order.kind}() takes hold at the next strobe, and is answered once when that has passed`, () => {
      const { give, enter } = running();
      expect([give(order), enter(101), enter(102), enter(103)]).to.eql([[effect], [], [`${order.kind}: done`], []]);
    });
  }

  it('is answered with all that are due, and before those that are not', () => {
    const { give, enter, gate } = running();
    give({ kind: 'pause' }, { kind: 'endSubRun' });
    gate.second++;
    give({ kind: 'resume' });
    expect([enter(102), enter(105)]).to.eql([['pause: done', 'endSubRun: done'], ['resume: done']]);
  });

  it('with settings closes the gate, and later ones wait until that opens again', () => {
    const { give, enter, orders, gate } = running();
    const order = { ...withSettings, values: { a: 1 }, warnings: ['Odd.'] };
    expect(give(order, { kind: 'pause' })).to.eql(['warning: Odd.', 'end 102']);
    expect([orders.withSettings, gate.end, enter(102), give()]).to.eql([order, 102, [], []]);
    orders.settingsApplied();
    expect(give()).to.eql(['start 103 {"values":{"a":1},"setup":"new"}', 'paused true']);
    expect([enter(102), enter(103)]).to.eql([[], ['startSubRun: done', 'pause: done']]);
  });

  it('is refused at once unless a second of the run is left for it', () => {
    for (const [order, histograms, shortest] of [
      [{ kind: 'startSubRun' }, 1, 103],
      [withSettings, 0, 104],
      [withSettings, 1, 105],
    ]) {
      const given = (plannedEnd) => running({ plannedEnd, histograms }).give(order).join();
      expect(given(shortest)).to.match(/^(start|end) 102/);
      expect(given(shortest - 1)).to.equal('startSubRun: The run is over before startSubRun() can take hold.');
    }
  });

  it('is refused once the gate is closing for good', () => {
    const { give, gate } = running();
    gate.close();
    expect(give({ kind: 'pause' })).to.eql(['pause: The run is over before pause() can take hold.']);
  });

  it('that is too late names what the run failed of', () => {
    const cause = new Error('No power.');
    expect(tooLate('resume', cause)).to.include({
      cause,
      message: 'The run is over before resume() can take hold. It failed: No power.',
    });
  });

  it('begins no sub-run after number 65535, but may end that', () => {
    const { give, subRuns } = running();
    subRuns.number = 65_535;
    expect(give(withSettings, { kind: 'endSubRun' })).to.eql([
      `warning: ${NO_MORE}`,
      `startSubRun: ${NO_MORE}`,
      'end 102',
    ]);
  });
});

describe('sub-runs by the clock', () => {
  function starts(options, prepare = () => {}) {
    const run = running({ subRunSeconds: 3, ...options });
    prepare(run);
    return [101, 102, 103, 104, 105].flatMap((second) => [...run.enter(second), ...run.give(), ...run.give()]);
  }

  it("begin that long after the latest one's start, except at the run's end", () => {
    expect(starts({ plannedEnd: 107 })).to.eql(['start 103 {}', 'start 106 {}']);
    expect(starts({ plannedEnd: 106 })).to.eql(['start 103 {}']);
  });

  it('do not begin unasked, between sub-runs, or behind a gate that is closing', () => {
    expect(starts({ subRunSeconds: undefined })).to.eql([]);
    expect(starts({}, ({ subRuns }) => (subRuns.began = undefined))).to.eql([]);
    expect(starts({}, ({ gate }) => gate.close())).to.eql([]);
  });

  it('end at number 65535, with a warning', () => {
    expect(new Set(starts({}, ({ subRuns }) => (subRuns.number = 65_535)))).to.eql(new Set([`warning: ${NO_MORE}`]));
  });
});

describe('an error on its way between threads', () => {
  it('keeps its class, code and message', () => {
    for (const error of [new InputError('a'), new DeviceError('lost', 'b'), new Error('c')]) {
      const back = receiveError(structuredClone(sendError(error)));
      expect([back.constructor, back.code, back.message]).to.eql([error.constructor, error.code, error.message]);
    }
  });
});
