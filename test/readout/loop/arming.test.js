// Setting the boards and the crate's server going. Register words follow the hardware notes.
import { expect } from 'chai';
import { DeviceError } from 'fltv4';
import { ServerRuns } from '#lib/bus/orca/server-runs.js';
import { RunCounts } from '#lib/readout/context/counts.js';
import { armBoards, configureForRun, reconfigure } from '#lib/readout/loop/arming.js';
import { obstacleToServer, startServer, stopServer, suggestServer } from '#lib/readout/loop/server-run.js';
import { planRun } from '#lib/readout/run/planning.js';
import { rejection } from '../../support/index.js';
import { boardSettings, crateSetup } from '../../support/records.js';
import { withSim } from '../../support/runs.js';
import { alterReads, interceptWrites } from '../../support/tamper.js';

const [CONTROL, COMMAND, HR_CONTROL] = [0x04, 0x08, 0x48];

/** An inhibited software crate with these boards, from slot 3 on. */
function withBoards(list, test) {
  const boards = list.map((board, i) => ({ slot: 3 + i, ...board }));
  return withSim({ boards: boards.map(({ slot }) => ({ slot })), clocksSet: true }, async (crate, sim) => {
    const plan = planRun(crate, { settings: { boards } });
    await crate.slt.inhibit();
    const bits = (offset, low, mask) => boards.map(({ slot }) => (crate.bus.read((slot << 19) | offset) >> low) & mask);
    return test({ crate, sim, plan, setup: plan.setup, bits, modes: () => bits(CONTROL, 16, 15) });
  });
}

/** Plays the server, and gives `test` the list of what that was told. */
async function withServer(ours, test) {
  const [told, { start, stop, isOurs }] = [[], ServerRuns.prototype];
  const played = { start: async (what) => told.push(what), stop: () => told.push('stop'), isOurs: () => ours };
  Object.assign(ServerRuns.prototype, played);
  try {
    return await test(told);
  } finally {
    Object.assign(ServerRuns.prototype, { start, stop, isOurs });
  }
}

describe("a run's boards", () => {
  it('count single seconds, and are stopped by a full FIFO only if that is read', () => {
    const boards = ['trace', 'energy', 'histogram'].map((mode) => ({ mode, hitRatePeriod: 2, fifoOverflow: 'stop' }));
    return withBoards(boards, async ({ crate, setup, bits, modes }) => {
      await configureForRun(crate, setup);
      expect([bits(HR_CONTROL, 0, 15), bits(CONTROL, 24, 1), modes()].join(' ')).to.equal('0,0,0 1,0,0 0,0,0');
    });
  });

  it('get their modes, and are then emptied and waited for', () => {
    const boards = [{}, { filter: 'veto' }, { filter: 'bipolar' }, { filter: 'bipolar', mode: 'histogram' }];
    return withBoards(boards, async ({ crate, setup, modes }) => {
      const commands = [];
      let busyLooks = 0;
      await configureForRun(crate, setup);
      alterReads(crate.bus, 6 << 19, (word) => (busyLooks > 0 ? (busyLooks--, word | 0x100) : word));
      interceptWrites(crate.bus, (address, value, write) => {
        if ((address & 0x3fff) === COMMAND) [commands[commands.length], busyLooks] = [value, 3];
        write(address, value);
      });
      await armBoards(crate, setup);
      expect([modes(), commands, busyLooks]).to.eql([[1, 3, 5, 2], Array(4).fill(0x30010), 0]);
    });
  });

  for (const [what, pulled, code, message] of [
    ['has only two bits for its mode', false, 'unsupported', /slot 3 does not take the mode bipolar/],
    ['is gone', true, 'lost', /slot 3/],
  ]) {
    it(`refuse the bipolar mode where one ${what}`, () =>
      withBoards([{ filter: 'bipolar' }], async ({ crate, setup }) => {
        let seen = false;
        await configureForRun(crate, setup);
        alterReads(crate.bus, (3 << 19) | CONTROL, (word) => ((seen ||= (word & (4 << 16)) !== 0), word & ~(4 << 16)));
        alterReads(crate.bus, (3 << 19) | 0xc, (word) => (seen && pulled ? 0x1f000000 : word));
        const error = await rejection(armBoards(crate, setup));
        expect(error).to.be.instanceOf(DeviceError).and.include({ code });
        expect(error.message).to.match(message);
      }));
  }
});

describe('new settings in mid-run', () => {
  function change({ crate, plan, setup }) {
    const settings = { ...setup.settings, boards: setup.settings.boards.map((board) => ({ ...board, gap: 1 })) };
    const counts = new RunCounts(crate, setup);
    crate.runState = 'taking';
    return { settings, counts, done: reconfigure({ crate, plan, counts }, settings) };
  }

  for (const [mode, word, strobes] of [
    ['energy', 1, 0],
    ['histogram', 2, 1],
  ]) {
    it(`take ${strobes} strobes in ${mode} mode, and reach the boards, the server and the plan`, () =>
      withBoards([{ mode, gap: 3 }], (run) =>
        withServer(true, async (told) => {
          const { crate, plan, setup, modes } = run;
          setup.readout = 'server';
          const { seconds } = crate.slt.time();
          const { settings, counts, done } = change(run);
          await done;
          expect([crate.slt.time().seconds - seconds, modes(), crate.board(3).filter.read().gap]).to.eql([
            strobes,
            [word],
            1,
          ]);
          expect(plan.setup).to.eql({ ...setup, settings, sltControl: crate.bus.read(0xa80000) });
          expect([counts.boards[0].settings, told.length, crate.runState]).to.eql([settings.boards[0], 1, 'taking']);
        }),
      ));
  }

  it('that fail leave the plan as it was, and the crate with the run', () =>
    withBoards([{}], async (run) => {
      run.sim.injectFault('boardPulled', { slot: 3 });
      expect(await rejection(change(run).done)).to.include({ code: 'lost' });
      expect([run.plan.setup === run.setup, run.crate.runState]).to.eql([true, 'taking']);
    }));
});

const GOOD = 0x20010301;

function served({ ask = true, device = 'orca://crate', version = GOOD, pVersion = GOOD } = {}) {
  const firmware = { version: 'V', pVersion: 'P', words: { version, pVersion } };
  return { device, bus: { ask }, board: (slot) => ({ slot, firmware }) };
}

describe("the crate's server", () => {
  it('is ruled out by other devices, by old firmware and by pages that the user clears', () => {
    const old = "slot 3 has firmware V and P, and ORCA's server needs both above 2.1.3.0";
    const cleared = 'slot 3 has "clear: user", with which ORCA\'s server clears a page after reading its first channel';
    for (const [crate, mode, clear, obstacle] of [
      [{}, 'histogram', 'auto', undefined],
      [{}, 'energy', 'user', undefined],
      [{}, 'histogram', 'user', cleared],
      [{ version: 0x20010300 }, 'energy', 'auto', old],
      [{ pVersion: 0x20010300 }, 'energy', 'auto', old],
      [{ ask: false }, 'energy', 'auto', 'a recording cannot hold such a run'],
      [{ ask: false, device: 'sim' }, 'energy', 'auto', 'sim is no orca:// server'],
    ]) {
      expect(obstacleToServer(served(crate), mode, { boards: [{ slot: 3, histogram: { clear } }] })).to.equal(obstacle);
    }
  });

  it('is suggested where it could read, and the registers have lost events or traces', () => {
    const suggested = (trouble, { readout = 'flt', ...device } = {}) => {
      const [crate, setup, warnings] = [served(device), crateSetup({ readout }), []];
      const counts = new RunCounts(crate, setup);
      trouble(counts.boards[0], counts);
      suggestServer({ crate, plan: { setup }, counts, notes: { warn: (text) => warnings.push(text) } });
      return warnings.join().includes('Set "readout: server"');
    };
    const lose = (own) => own.dropped++;
    const troubles = [lose, (own) => (own.overflowed = true), (_, counts) => counts.countFlags(1)];
    expect(troubles.map((trouble) => suggested(trouble))).to.eql([true, true, true]);
    const not = [suggested(() => {}), suggested(lose, { readout: 'server' }), suggested(lose, { ask: false })];
    expect(not).to.eql([false, false, false]);
  });

  const setupOf = (boards, more) =>
    crateSetup({ readout: 'server', boards: boards.map((board, i) => boardSettings(3 + i, board)), ...more });

  it("is told each board's modes, and who reads its FIFO", () =>
    withServer(true, async (told) => {
      const boards = [{ mode: 'energy' }, { mode: 'trace', filter: 'bipolar' }, { mode: 'histogram' }];
      expect(await startServer(served({ pVersion: GOOD + 1 }), setupOf(boards))).to.eql([]);
      const same = {
        ...{ energyId: 2 << 18, waveformId: 4 << 18, histogramId: 5 << 18, crate: 1, channels: 0xfffeff },
        ...{ postTrigger: 1024, shaping: 6, boxcar: 0, version: GOOD, pVersion: GOOD + 1 },
      };
      expect(told).to.have.length(1);
      expect(told[0].slt).to.eql({ station: 11, crate: 1, energyId: 6 << 18, revision: 0x3010004 });
      expect(told[0].boards).to.eql([
        { ...same, slot: 3, hardwareMode: 1, runMode: 0, flags: 0 },
        { ...same, slot: 4, hardwareMode: 5, runMode: 9, flags: 0x200000 },
        { ...same, slot: 5, hardwareMode: 2, runMode: 2, flags: 0 },
      ]);
    }));

  it("is not told of Auger's revision, and is doubted only for ORCA's traces", () =>
    withServer(false, async (told) => {
      const start = (mode) => startServer(served(), setupOf([{ mode }], { sltRevision: 0x1214c063 }));
      expect([await start('energy'), told[0].slt.revision]).to.eql([[], 0]);
      expect((await start('trace')).join()).to.match(/^ORCA's server does not check its traces/);
    }));

  it('is started and stopped only for a run through it', () =>
    withServer(false, async (told) => {
      expect(await startServer(served(), setupOf([{}], { readout: 'slt' }))).to.eql([]);
      const stop = (readout) => (stopServer(served(), { readout }), told.splice(0));
      expect(['slt', 'server'].map(stop)).to.eql([[], ['stop']]);
    }));
});
