// Every wait of a run has a deadline, and what stood in its way is named.
import { expect } from 'chai';
import { EventFlag } from 'fltv4';
import { rejection } from '../support/index.js';
import { oneBoard, settingsFor, take, withSim } from '../support/runs.js';
import { alterReads, ignoreWrites } from '../support/tamper.js';

const source = { channels: { 0: { hits: { rate: 10, height: 500, periodic: true } } } };
const [own, throughSlt] = [settingsFor(), settingsFor({}, { readout: 'slt' })];

/** A run of generation 3 at 10 Hz, in whose first second `trouble` begins. */
const troubled = (options, trouble) =>
  withSim(oneBoard(3, source), (crate, sim) =>
    take(crate, { seconds: 2, settings: own, ...options }, (n, run) => n === 0 && trouble({ crate, sim, run })),
  );

describe('a run', () => {
  it('fails where the inhibit never comes, after asking twice', async () => {
    const error = await rejection(troubled({}, ({ crate }) => ignoreWrites(crate.bus, 0xa80008)));
    expect(error).to.include({ code: 'timeout', message: 'The SLT did not set its inhibit at the end of the run.' });
    expect(error.summary).to.include({ seconds: 3, lostIsLowerBound: true });
  });

  it("fails, with what it has, where the SLT's clock stops", async () => {
    const stop = ({ crate }) => {
      const { seconds } = crate.slt.time();
      alterReads(crate.bus, 0xb00004, () => seconds);
    };
    const error = await rejection(troubled({}, stop));
    expect(error.message).to.match(/clock has stopped/);
    expect(error.summary.events).to.be.within(29, 33);
  });

  it("fails where a board's FIFO never empties", async () => {
    const fill = ({ crate }) => {
      const run = crate.bus.run.bind(crate.bus);
      // Once the run is over, the FIFO gives an entry of channel 0 for ever.
      crate.bus.run = (list, results, repeat) =>
        list.steps[1] === 0x181800 && crate.slt.inhibited()
          ? (results.set([0x100, 0, 0, 0]), 4)
          : run(list, results, repeat);
      alterReads(crate.bus, 0x18002c, (word) => (word & (1 << 28) && crate.slt.inhibited() ? 1 : word));
    };
    const error = await rejection(troubled({ seconds: 1, statusPerEntry: true }, fill));
    expect(error).to.include({ code: 'fault', message: 'The event FIFO of slot 3 does not empty after the run.' });
  });

  it("does not begin where the SLT's FIFO cannot be emptied", () =>
    withSim(oneBoard(3), async (crate) => {
      alterReads(crate.bus, 0xe00000, () => 6);
      const run = crate.bus.run.bind(crate.bus);
      crate.bus.run = (list, results, repeat) => (list.steps[1] === 0xd00000 ? 6 : run(list, results, repeat));
      const error = await rejection(crate.acquire({ seconds: 1, settings: throughSlt }).wait());
      expect(error.message).to.match(/FIFO does not empty. Reset the SLT/);
    }));

  it("says that the SLT's FIFO ended within an event", async () => {
    const { summary } = await troubled({ seconds: 1, settings: throughSlt }, ({ crate }) =>
      alterReads(crate.bus, 0xe00000, (words) => words + 5),
    );
    expect(summary.events).to.equal(10);
    expect(summary.warnings).to.eql(["The SLT's FIFO ended with 5 words of an event, which is lost."]);
  });

  it('says that an access to a board timed out', async () => {
    const { summary } = await troubled({}, ({ crate }) => alterReads(crate.bus, 0xa80004, (word) => word | 0x8000));
    expect(summary.warnings).to.eql(['SLT: an access to a board has timed out.']);
  });

  it('does not blame itself for an access that timed out just before it began', () =>
    withSim(oneBoard(3), async (crate) => {
      const write = crate.bus.write.bind(crate.bus);
      let latched = 0;
      crate.bus.write = (address, value) => {
        if (address === 0xa80000) latched = 0x8000;
        if (address === 0xa80004) latched &= ~value;
        write(address, value);
      };
      alterReads(crate.bus, 0xa80004, (word) => word | latched);
      expect((await crate.acquire({ seconds: 1, settings: own }).wait()).warnings).to.eql([]);
    }));

  it('says that it lasted longer, where it was held up at its end', async () => {
    const { summary } = await troubled({}, ({ sim }) => sim.advance(2.5));
    expect(summary).to.include({ seconds: 3, liveSeconds: 3, events: 30 });
    expect(summary.warnings).to.include('The readout was held up, so the run lasted 3 s and not 2.');
  });

  it("says that the live time is in doubt, where the SLT's counters do not explain a stall", async () => {
    const { summary } = await troubled({ seconds: 4 }, ({ crate, sim }) => {
      alterReads(crate.bus, 0xa80094, (count) => count - 0.5e7);
      sim.advance(2.5);
    });
    expect(summary.warnings.join()).to.match(/live time in doubt/);
  });

  it('trusts no pointers that show a full FIFO without its flag', async () => {
    const equalPointers = (word) => (word & (1 << 28) ? word : (word & ~0x3ff) | ((word >>> 16) & 0x3ff));
    const { summary } = await troubled({ seconds: 1 }, ({ crate }) => alterReads(crate.bus, 0x18002c, equalPointers));
    expect(summary).to.include({ events: 10, lost: 0, doubtful: 0 });
    expect(summary.warnings.join()).to.match(/pointers show a full FIFO, but its flag does not/);
  });

  it('flags an event whose time cannot be', async () => {
    for (const [address, alter] of [
      [0x18180c, (seconds) => seconds - 1],
      [0x18180c, (seconds) => seconds + 61],
      [0x181804, (word) => (word & 0xf8000003) | (20_000_000 << 2)],
    ]) {
      let reads = 0;
      const { events } = await troubled({ seconds: 1 }, ({ crate }) =>
        alterReads(crate.bus, address, (word) => (++reads === 3 ? alter(word) : word)),
      );
      expect(events.map(({ flags }) => flags).filter(Boolean), `${alter}`).to.eql([EventFlag.fifoFault]);
    }
  });

  it('writes no histogram whose page swapped again while it was read, and says so', async () => {
    const settings = settingsFor({ histogram: { min: 0, binExponent: 4, seconds: 1 } });
    const { histograms, summary } = await troubled({ mode: 'histogram', seconds: 3, settings }, ({ crate, sim }) => {
      let reads = 0;
      alterReads(crate.bus, 0x1de044, (word) => (reads++ === 0 && sim.advance(1), word));
    });
    const seconds = histograms.filter(({ channel }) => channel === 0).map(({ second }) => second - summary.startSecond);
    expect([seconds, summary.lostIsLowerBound]).to.eql([[1, 2], true]);
    expect(summary.warnings.join()).to.match(/page swap was missed/);
  });

  it('says that counts are lost where the pages never seem to swap', async () => {
    const settings = settingsFor({ histogram: { seconds: 1 } });
    const { summary } = await troubled({ mode: 'histogram', settings }, ({ crate }) => {
      const [status, cycles] = [crate.bus.read(0x180000), crate.bus.read(0x180054)];
      alterReads(crate.bus, 0x180000, () => status);
      alterReads(crate.bus, 0x180054, () => cycles);
    });
    expect(summary.lostIsLowerBound).to.equal(true);
    expect(summary.warnings.join()).to.match(/page swap was missed/);
  });

  it('gives the hit-rate counters 5 ms to latch after each strobe', async () => {
    const ticks = [];
    await troubled({ seconds: 3 }, ({ crate }) =>
      alterReads(crate.bus, 0x181100, (word) => (ticks.push(crate.slt.time().subseconds), word)),
    );
    expect(ticks).to.have.length(3);
    expect(Math.min(...ticks)).to.be.at.least(100_000);
  });

  it('stays paused through new settings', () =>
    withSim(oneBoard(3, source), async (crate) => {
      const run = crate.acquire({ seconds: 6, settings: own });
      const done = run.wait();
      await run.pause();
      await run.startSubRun({ settings: { boards: [{ slot: 3, threshold: 900 }] } });
      expect((await done).bySubRun[1]).to.include({ events: 0, liveSeconds: 0 });
    }));
});
