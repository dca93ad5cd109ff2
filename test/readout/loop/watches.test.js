import { expect } from 'chai';
import { DeviceError } from 'fltv4';
import { RunCounts } from '#lib/readout/context/counts.js';
import { checkAgainstHitRates, readLossCounters, retireGoneBoards, watchHealth } from '#lib/readout/loop/watches.js';
import { planRun } from '#lib/readout/run/planning.js';
import { withSim } from '../../support/runs.js';
import { alterReads } from '../../support/tamper.js';

function listening() {
  const warnings = [];
  return { warnings, notes: { warn: (text, slot) => warnings.push(slot ? `${slot}: ${text}` : text) } };
}

/** The boards in slots 3 and 5 of a software crate, read through the SLT unless told otherwise. */
const watching = (test, readout = 'slt') =>
  withSim({ boards: [{ slot: 3 }, { slot: 5 }], clocksSet: true }, (crate, sim) => {
    const plan = planRun(crate, { settings: { readout, boards: [{ slot: 3 }, { slot: 5 }] } });
    crate.slt.clearFaults();
    const [counts, live, { warnings, notes }] = [new RunCounts(crate, plan.setup), { sources: new Set() }, listening()];
    const context = { crate, plan, counts, notes, gate: { live } };
    const watch = () => (watchHealth(context), warnings.splice(0));
    return test({ context, crate, sim, counts, boards: counts.boards, live, watch });
  });

describe("the watch over a crate's health", () => {
  it("names each board's faults for as long as they last", () =>
    watching(({ crate, sim, boards, watch }) => {
      expect(watch()).to.eql([]);
      sim.injectFault('powerFail', { slot: 3 });
      crate.board(5).registers.secTimer.write(5);
      const clock = "its clock disagrees with the SLT's, so its time stamps are wrong";
      expect(watch()).to.eql(['3: power has failed.', `5: ${clock}.`]);
      sim.clearFault('powerFail', { slot: 3 });
      watch();
      expect(boards.map(({ problems }) => problems)).to.eql([[], [clock]]);
    }));

  it("names the SLT's faults, foreign inhibits and a live time in doubt", () =>
    watching(({ crate, live, watch }) => {
      alterReads(crate.bus, 0xa80004, (word) => word | (1 << 10) | (1 << 15));
      Object.assign(live, { sources: ['software', 'source 2'], guessed: true });
      expect(watch()).to.eql([
        'SLT: a fan failed.',
        'SLT: an access to a board has timed out.',
        'SLT: inhibit source 2 held the crate. That time is not live time.',
        "The readout was held up, and the SLT's counters leave the live time in doubt.",
      ]);
    }));

  it('warns of a full FIFO only while none of its events has reached the SLT', () =>
    watching(({ crate, boards, watch }) => {
      alterReads(crate.bus, 5 << 19, (word) => word | (1 << 27));
      expect(watch()).to.eql(['5: its FIFO is full, yet none of its events reach the SLT. Try "readout: flt".']);
      boards[1].events = 1;
      expect(watch()).to.eql([]);
    }));

  it('suggests a server where the registers fall behind', () =>
    watching(({ crate, boards, watch }) => {
      crate.bus.ask = () => expect.fail('The server is asked nothing');
      for (const { firmware } of crate.boards) firmware.words = { version: 0x20010301, pVersion: 0x20010301 };
      boards[0].dropped = 1;
      expect(watch().join()).to.match(/^Over orca:/);
    }));

  it("takes the SLT's losses only where its FIFO is read", async () => {
    const lostInSlt = ({ crate, counts, watch }) => {
      crate.slt.counters = () => ({ lostEvents: 7 });
      return (watch(), counts.lostInSlt);
    };
    expect([await watching(lostInSlt), await watching(lostInSlt, 'flt')]).to.eql([7, 0]);
    const one = (run) => ((run.boards[0].path = 'flt'), lostInSlt(run));
    expect(await watching(one)).to.equal(7);
  });

  it('fails for a board that is gone, until that is retired', () =>
    watching(({ context, sim, boards, watch }) => {
      sim.injectFault('boardPulled', { slot: 3 });
      expect(watch).to.throw(DeviceError, /slot 3/);
      const retire = (error) => retireGoneBoards(context, error);
      const others = [Object.assign(new Error(), { code: 'lost' }), new DeviceError('timeout', 'Late.')];
      expect(others.flatMap(retire)).to.eql([]);
      expect(retire(new DeviceError('fault', 'Bus error.'))).to.have.members([boards[0]]);
      expect(boards[0]).to.deep.include({ present: false, uncounted: true, problems: ['it no longer answers'] });
      expect([retire(new DeviceError('lost', 'Gone.')), watch()]).to.eql([[], []]);
    }));

  it('fails for a link that is down, though the registers seem to answer', () =>
    watching(({ crate, watch }) => {
      crate.bus.checkLink = () => expect.fail('The link is down');
      expect(watch).to.throw('The link is down');
    }));

  it('blames no board for a crate that is gone', () =>
    watching(({ context, sim, watch }) => {
      sim.injectFault('deviceGone');
      expect(watch).to.throw(DeviceError, /The device sim is gone/);
      expect(retireGoneBoards(context, new DeviceError('lost', 'Gone.'))).to.eql([]);
    }));
});

describe('losses that nothing would show', () => {
  it('make the count a lower bound', () => {
    // The path, whether the board, the SLT and the hit rates count, and the FIFO's mode.
    for (const [path, board, slt, hitRates, fifoOverflow, uncounted] of [
      ['slt', 0, 1, 1, 'stop', true],
      ['slt', 1, 0, 0, 'stop', true],
      ['slt', 1, 1, 0, 'stop', false],
      ['slt', 1, 0, 1, 'stop', false],
      ['flt', 0, 1, 0, 'overwrite', true],
      ['flt', 1, 0, 0, 'overwrite', false],
      ['flt', 0, 0, 1, 'overwrite', false],
      ['flt', 0, 0, 0, 'stop', false],
      ['histogram', 0, 0, 0, 'overwrite', false],
    ]) {
      const own = { path, counted: board, allTriggersCounted: hitRates, settings: { fifoOverflow }, uncounted: false };
      readLossCounters({ crate: { slt: { has: () => slt } }, counts: { boards: [own], on: () => [] } });
      expect(own.uncounted, `${[path, board, slt, hitRates, fifoOverflow]}`).to.equal(uncounted);
    }
  });
});

describe('the hit rates of a finished run', () => {
  /** Each board has 10 events and 1 loss of its own, and its hit rates show `more` triggers than that. */
  function check(path, more, lostInSlt = 0, strays = 0) {
    const boards = more.map((n, i) => ({ board: { slot: 3 + i }, path, triggers: 11 + n, events: 10, lost: 1 }));
    const { warnings, notes } = listening();
    checkAgainstHitRates({ counts: { boards, on: (one) => (one === path ? boards : []), lostInSlt, strays }, notes });
    return { warnings, shares: boards.map((own) => (own.uncounted ? 'more' : (own.lostInSlt ?? '?'))).join() };
  }

  it('show losses that no counter saw', () => {
    expect(check('flt', [0, 1, -1])).to.eql({
      warnings: ['4: its hit rates show 12 triggers for 10 events, so more were lost than could be counted.'],
      shares: '?,more,?',
    });
  });

  it("share the SLT's losses out among the boards only where they add up to them", () => {
    const shares = (...inSlt) => check('slt', [3, 4, -1], ...inSlt).shares;
    expect([shares(7), shares(6), shares(8), shares(6, 1)]).to.eql(['3,4,0', 'more,more,?', '?,?,?', '?,?,?']);
  });
});
