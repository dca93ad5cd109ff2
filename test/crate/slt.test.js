import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { openCrate } from 'fltv4';
import { openSim } from '#lib/bus/sim/index.js';
import { dumpRegisters } from '#lib/crate/dump.js';
import { Crate } from '#lib/open-crate.js';
import { slt as table } from '#lib/registers/slt.js';
import { thrown } from '../support/devices.js';
import { cli, rejection, scratch } from '../support/index.js';
import { onSim } from '../support/software.js';

const AUGER = 0x1214c063;
const KINDS = [
  ['auger', { revision: AUGER }, false],
  ['katrinFirst', { revision: 0x3010003 }, false],
  ['katrin', { revision: 0x3010004, lostCounter: false }, false],
  ['katrin', { revision: 0x3020000 }, true],
];
const id = 0xfedc_ba98_7654;

describe('the SLT', () => {
  for (const [kind, slt, counts] of KINDS) {
    it(`is ${kind} with ${JSON.stringify(slt)}, and is asked only for what it has`, () =>
      onSim({ slt: { ...slt, id } }, ({ crate, sim }) => {
        expect(crate.slt).to.include({ kind, hasEventFifo: kind === 'katrin' });
        expect([crate.slt.id(), crate.slt.has('lossCounters')]).to.eql([id, counts]);
        expect(crate.slt.counters().lostEvents).to.equal(0);
        const dump = dumpRegisters(crate.slt.target, table);
        expect(['LostEventsLow' in dump, 'EventFIFOFill' in dump]).to.eql([counts, kind !== 'auger']);
        expect(sim.tolerated().length).to.be.at.most(kind === 'katrin' && !counts ? 1 : 0);
      }));
  }

  it("is left alone in a run, beyond its common registers, where it is Auger's", async () => {
    const folder = scratch();
    const [scenario, log] = [join(folder, 'auger.yaml'), join(folder, 'log')];
    writeFileSync(scenario, `{ slt: { revision: ${AUGER} }, boards: [{ slot: 3 }] }`);
    const crate = await openCrate(`sim:${scenario}`, { log });
    const { readout } = await crate
      .acquire({ seconds: 1 })
      .wait()
      .finally(() => crate.close());
    expect(readout).to.equal('flt');
    expect(readFileSync(log, 'utf8'))
      .to.match(/ 0xA80000 /)
      .and.not.match(/(read|write) +0x(C0|D|E|A8009[8C])/);
  });

  it('refuses by name what its kind lacks', () =>
    onSim({ slt: { revision: AUGER } }, ({ crate }) => {
      expect(() => crate.slt.registers.eventFifoControl).to.throw(
        'This firmware of the SLT has no register EventFIFOControl',
      );
      expect(() => crate.slt.registers.lostEventsLow).to.throw('no register LostEventsLow');
    }));

  for (const [revision, name] of [
    [0x41950242, /EDELWEISS \(revision 0x41950242\)/],
    [0x23010004, /unknown project 2/],
  ]) {
    it(`is refused after one read with revision 0x${revision.toString(16)}`, async () => {
      const bus = await openSim({ slt: { revision }, boards: [{ slot: 3 }] });
      const error = thrown(() => new Crate(bus));
      expect([error.code, bus.reads, bus.writes]).to.eql(['unsupported', 1, 0]);
      expect(error.message).to.match(name);
      bus.close();
    });
  }

  it('is dumped without the interrupt request, which reading clears', () =>
    onSim({}, ({ crate, sim }) => {
      sim.injectFault('sltError', { bit: 10 });
      sim.advance(1);
      sim.clearFault('sltError');
      expect(dumpRegisters(crate.slt.target, table)).to.not.have.property('InterruptRequest');
      expect(crate.slt.registers.interruptRequest.get('fanError')).to.equal(true);
    }));

  it('names its latched faults once as it clears them, and again if they last', () =>
    onSim({ slt: { latched: 0x7ffff } }, ({ crate: { slt }, sim }) => {
      expect(slt.clearFaults()).to.include('a fan failed');
      expect([slt.registers.status.read() & 0x7ffff, slt.clearFaults()]).to.eql([0, []]);
      sim.injectFault('sltError', { bit: 9 });
      for (let i = 0; i < 2; i++) {
        sim.advance(1);
        expect(slt.clearFaults()).to.eql(['the termination voltage failed']);
      }
    }));

  for (const disabledInhibitsShow of [false, true]) {
    it(`names the sources that hold its inhibit, where disabled ones ${disabledInhibitsShow ? 'show' : 'do not show'}`, () =>
      onSim({ slt: { control: 0x140 }, readings: { disabledInhibitsShow } }, async ({ crate: { slt }, sim }) => {
        for (const source of [1, 2]) sim.injectFault('externalInhibit', { source });
        sim.advance(1);
        expect(slt.inhibitSources()).to.eql(['software', 'source 2']);
        expect((await rejection(slt.release())).message).to.include('held by source 2.');
        sim.clearFault('externalInhibit', { source: 2 });
        sim.advance(1);
        expect(slt.inhibitSources()).to.eql([]);
      }));
  }

  it('tells its strobe, and the errors of GPS and of the pulse per second apart', async () => {
    const sync = (slt) => onSim({ slt }, ({ crate }) => crate.slt.sync());
    expect(await sync({ latched: 0x100 })).to.eql({ externalStrobe: false, gpsError: true, ppsError: false });
    expect(await sync({ latched: 8, control: 0x440 })).to.eql({
      externalStrobe: true,
      gpsError: false,
      ppsError: true,
    });
  });

  it('is shown by info', async () => {
    const scenario = join(scratch(), 'crate.yaml');
    writeFileSync(
      scenario,
      `{ slt: { revision: ${AUGER}, id: 255, control: 0x440, latched: 0x400 }, boards: [{ slot: 3 }] }`,
    );
    const { stdout } = await cli(['info', '--device', `sim:${scenario}`]);
    const lines = [
      /id 0x0000000000FF/,
      /Kind +Auger's/,
      /Faults +a fan failed/,
      /Strobe +external/,
      /Inhibit +set by software/,
    ];
    for (const line of lines) expect(stdout).to.match(line);
  });
});
