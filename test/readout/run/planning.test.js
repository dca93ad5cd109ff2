import { expect } from 'chai';
import { InputError } from 'fltv4';
import { checkOptions } from '#lib/readout/run/options.js';
import { OrderDesk } from '#lib/readout/run/order-desk.js';
import { planRun } from '#lib/readout/run/planning.js';
import { oneBoard, withSim } from '../../support/runs.js';

const settingsOf = (board, rest) => ({ boards: [{ slot: 3, ...board }], ...rest });
const plan = (options, scenario = oneBoard(3)) => withSim(scenario, (crate) => planRun(crate, options));
const only = (pattern, { warnings }) => warnings.filter((warning) => pattern.test(warning));

describe("a run's plan", () => {
  it('neither spins nor reads a status for each entry unasked', async () => {
    expect(await plan({})).to.include({ spin: false, statusPerEntry: false });
  });

  it('for hit rates takes histogram mode, unless that would displace a filter', async () => {
    const modeWith = async (filter) => (await plan({ forRates: true, settings: settingsOf({ filter }) })).setup.mode;
    expect([await modeWith('trapezoid'), await modeWith('bipolar')]).to.eql(['histogram', 'energy']);
  });

  for (const [mode, filter, displaced, unmodelled] of [
    ['histogram', 'bipolar', 1, 1],
    ['histogram', 'trapezoid', 0, 0],
    ['energy', 'bipolar', 0, 1],
  ]) {
    it(`in ${mode} mode with the ${filter} filter warns only of what is displaced or not modelled`, async () => {
      const planned = await plan({ mode, settings: settingsOf({ filter }) });
      expect(only(/^Slot 3: histogram mode takes the place of the bipolar/, planned)).to.have.length(displaced);
      expect(only(/takes the place/, planned)).to.have.length(displaced);
      expect(only(/does not model the bipolar filter/, planned)).to.have.length(unmodelled);
    });
  }

  it('names all that the software crate does not model', async () => {
    const planned = await plan({ settings: settingsOf({ poleZero: 1, energyOffset: 1 }) });
    expect(only(/does not model pole-zero correction or the energy offset:/, planned)).to.have.length(1);
  });

  it("says that it ends another program's run only if there is one", async () => {
    // Control has the run bit, and no inhibit enabled.
    const running = oneBoard(3, {}, { slt: { control: 1 << 14 }, readings: { powerUpZeros: true } });
    expect(only(/Another program/, await plan({ takeOver: true }, running))).to.have.length(1);
    expect(only(/Another program/, await plan({ takeOver: true }))).to.eql([]);
  });

  it('has probed for the loss counters', async () => {
    const { extras, sltExtras } = await plan({}, oneBoard(3, { extras: false }));
    expect([extras[3].lossCounters, sltExtras.lossCounters]).to.eql([false, true]);
  });

  it('needs a board', () =>
    withSim({ boards: [{ slot: 3, faults: ['boardPulled'] }] }, (crate) => {
      expect(() => planRun(crate, {})).to.throw(/There is no board with KATRIN firmware/);
    }));

  it("reads traces from the boards, and refuses to ask the SLT's FIFO for them", () =>
    withSim(oneBoard(3), (crate) => {
      expect(planRun(crate, { mode: 'trace' }).setup.readout).to.equal('flt');
      const settings = settingsOf({}, { readout: 'slt' });
      expect(() => planRun(crate, { mode: 'trace', settings })).to.throw(InputError, /energy mode, not trace mode/);
    }));

  it('reads the boards where the SLT has no FIFO of six-word events', async () => {
    const first = oneBoard(3, {}, { slt: { revision: 0x03010003 } });
    expect([(await plan({})).setup.readout, (await plan({}, first)).setup.readout]).to.eql(['slt', 'flt']);
  });

  it('refuses "readout: server" where there is no server', () =>
    withSim(oneBoard(3), (crate) => {
      const settings = settingsOf({}, { readout: 'server' });
      expect(() => planRun(crate, { settings })).to.throw(InputError, /is no orca:\/\/ server/);
    }));

  it("refuses a sub-run's settings that change a board's mode", () =>
    withSim(oneBoard(3), async (crate) => {
      const orders = new OrderDesk();
      await orders.submit('startSubRun', { settings: settingsOf({ mode: 'trace' }) }, false);
      expect(() => planRun(crate, {}, orders)).to.throw(InputError, /The mode of slot 3 cannot change/);
    }));

  it("refuses a sub-run's settings that the server cannot serve", () =>
    withSim({ boards: [{ slot: 3 }] }, async (crate) => {
      crate.bus.ask = () => expect.fail('Planning asks the server nothing');
      const orders = new OrderDesk();
      await orders.submit('startSubRun', { settings: settingsOf({ histogram: { clear: 'user' } }) }, false);
      const options = { mode: 'histogram', settings: settingsOf({}, { readout: 'server' }) };
      planRun(crate, options, new OrderDesk());
      expect(() => planRun(crate, options, orders)).to.throw(InputError, /clear: user/);
      const later = new OrderDesk();
      planRun(crate, options, later);
      const call = later.submit('startSubRun', { settings: settingsOf({ histogram: { clear: 'user' } }) }, false);
      expect(await call.catch(({ message }) => message)).to.match(/clear: user/);
    }));
});

describe("a run's options", () => {
  it('may be undefined, and may name a settings file', () => {
    expect(() => checkOptions({ seconds: undefined, settings: 'crate.yaml' })).to.not.throw();
  });

  it('are listed, as far as they are public, for one that it does not have', () => {
    expect(() => checkOptions({ second: 1 })).to.throw(/It has: mode, seconds, .*, signal\.$/);
  });
});
