import { expect } from 'chai';
import { EventFlag, InputError } from 'fltv4';
import { DataId } from '#lib/runfile/orca/records.js';
import { walkRecords } from '#lib/runfile/orca/walk.js';
import { germanium } from '../support/germanium.js';
import { rejection } from '../support/index.js';
import { FIRMWARE, GENERATIONS, identity, oneBoard, settingsFor, sum, take, withSim } from '../support/runs.js';

/** A signal that steps up from 400 by `height` at each [sample, height], and stays there. */
function steps(length, ...edges) {
  const samples = new Uint16Array(length).fill(400);
  for (const [at, height] of edges) for (let i = at; i < length; i++) samples[i] += height;
  return samples;
}

describe('the germanium signal', () => {
  for (const generation of GENERATIONS) {
    for (const fifo1Releases of [false, true]) {
      for (const mode of ['energy', 'trace']) {
        const reading = `FIFO${fifo1Releases ? 1 : 4} releasing`;
        it(`gives its triggers in ${mode} mode on generation ${generation}, with ${reading}`, async () => {
          const { samples, triggers, filter } = germanium();
          const scenario = oneBoard(generation, { channels: { 5: { samples } } }, { readings: { fifo1Releases } });
          const settings = settingsFor({ ...filter, postTrigger: 1024 });
          const { events, summary } = await withSim(scenario, (crate) => take(crate, { mode, seconds: 1, settings }));
          const start = BigInt(summary.startSecond) * 10n ** 9n;
          expect(events.map((e) => [e.slot, e.channel, e.timestamp - start, e.energy, e.flags])).to.deep.equal(
            triggers.map((t) => [3, 5, BigInt(t.sample * 50 + t.laterHalf * 25), t.energy, 0]),
          );
          expect(summary).to.include({
            events: triggers.length,
            lost: 0,
            lostIsLowerBound: false,
            doubtful: 0,
            simulated: true,
          });
          expect(summary.warnings).to.deep.equal([]);
          if (mode === 'energy') return;
          const before = generation === 3 ? 1024 : 1023;
          triggers.forEach(({ sample }, i) =>
            expect(events[i].samples).to.eql(samples.slice(sample - before, sample - before + 2048)),
          );
        });
      }
    }
  }

  it("gives them through the SLT's FIFO", async () => {
    const { samples, triggers, filter } = germanium();
    const settings = settingsFor(filter, { readout: undefined });
    const scenario = oneBoard(3, { channels: { 5: { samples } } });
    const { events, summary } = await withSim(scenario, (crate) => take(crate, { seconds: 1, settings }));
    expect(summary.readout).to.equal('slt');
    expect(events.map((e) => ({ sample: e.subseconds, energy: e.energy, laterHalf: e.precision }))).to.deep.equal(
      triggers,
    );
  });
});

describe('events', () => {
  for (const generation of GENERATIONS) {
    it(`follow the manual's filter example on generation ${generation}`, async () => {
      const channels = { 0: { samples: steps(9000, [5000, 1400]) }, 1: { samples: steps(9000, [5000, 1200]) } };
      const settings = settingsFor({ shaping: 4, gap: 5, threshold: 19200 });
      const { events } = await withSim(oneBoard(generation, { channels }), (crate) =>
        take(crate, { seconds: 1, settings }),
      );
      expect(events.map(({ channel, energy }) => [channel, energy])).to.deep.equal([[0, 22400]]);
    });

    for (const mode of ['energy', 'trace']) {
      it(`on several channels at once keep their own data, in ${mode} mode on generation ${generation}`, async () => {
        const channels = Object.fromEntries([0, 9, 23].map((n) => [n, { samples: steps(9000, [5000, 200 + n]) }]));
        const settings = settingsFor({}, { crate: 1 });
        const scenario = oneBoard(generation, { channels });
        const { events } = await withSim(scenario, (crate) => take(crate, { mode, seconds: 1, settings }));
        expect(events.map((e) => [e.crate, e.channel, e.channelMap, e.energy, e.samples?.at(-1)])).to.deep.equal(
          [0, 9, 23].map((n) => [1, n, 0x800201, 16 * (200 + n), mode === 'trace' ? 600 + n : undefined]),
        );
      });
    }
  }

  it('have the same records whether they are read in batches or one by one', async () => {
    const scenario = oneBoard(2, { everyChannel: { hits: { rate: 300, height: 500, spread: 90 } } });
    const words = async (statusPerEntry) => {
      const records = [];
      await withSim(scenario, async (crate) => {
        for await (const batch of crate.acquire({ seconds: 1, settings: settingsFor(), statusPerEntry })) {
          walkRecords(batch.records, (id, at) => id === DataId.energy && records.push(batch.records.slice(at, at + 7)));
        }
      });
      return records;
    };
    const [batched, single] = [await words(false), await words(true)];
    expect(batched.length).to.be.above(4096);
    expect(batched.join(';')).to.equal(single.join(';'));
    // The board's 12-bit event id counts entries.
    const ids = batched.map((record) => record[6] >>> 20);
    expect(ids.filter((id, i) => i > 0 && (id - ids[i - 1]) & 0xffe)).to.deep.equal([]);
  });

  it('of a disabled channel are left out, even when the board reports them', () =>
    withSim(oneBoard(1, {}, { readings: { softwareTriggerFiresAll: true } }), async (crate) => {
      const settings = settingsFor({ channels: { 8: { enabled: false } } });
      const { events } = await take(
        crate,
        { seconds: 1, settings },
        (n) => n === 0 && crate.board(3).softwareTrigger(),
      );
      expect(events.map(({ channel }) => channel))
        .to.have.length(23)
        .and.not.include(8);
    }));

  it('keep their seconds over two wraps of 8192 s, also when read just after one', () =>
    withSim(oneBoard(1, {}, { startTime: 8192 * 200_000 - 10 }), async (crate, sim) => {
      const expected = [];
      const pulseIn = (second) => {
        sim.advance(second - crate.slt.time().seconds);
        sim.injectPulse(3, 0, { height: 500 });
        expected.push(second);
      };
      const { events } = await take(crate, { settings: settingsFor() }, (_, run) => {
        if (expected.length === 4) return run.stop();
        const wrap = 8192 * (200_000 + expected.length / 2);
        // Nothing is read in between, so the first is read after the wrap that follows it.
        pulseIn(wrap - 1);
        pulseIn(wrap);
      });
      expect(events.map(({ seconds }) => seconds)).to.deep.equal(expected);
    }));

  it('of a mixed crate all arrive, at 4.1 reads each or fewer under load', async () => {
    const boards = GENERATIONS.map((n) => ({
      slot: n,
      firmware: FIRMWARE[n],
      everyChannel: { hits: { rate: 2400, height: 500 } },
    }));
    await withSim({ boards }, async (crate, sim) => {
      const settings = { boards: GENERATIONS.map((slot) => ({ slot, shaping: 4, threshold: 1000 })) };
      const summary = await crate.acquire({ seconds: 3, settings }).wait();
      expect(summary).to.include({ readout: 'flt', lost: 0, lostIsLowerBound: false, doubtful: 0 });
      expect(summary.boards.map(({ events }) => events)).to.deep.equal(
        GENERATIONS.map((slot) => sim.counts(slot).made),
      );
      expect(summary.busReads / summary.events).to.be.below(4.1);
    });
  });

  it('of a quiet board are not held up by a board that floods the bus', async () => {
    const boards = [
      { slot: 1, everyChannel: { hits: { rate: 15_000, height: 500 } } },
      { slot: 2, channels: { 0: { hits: { rate: 300, height: 500 } } } },
    ];
    await withSim({ boards }, async (crate, sim) => {
      const settings = { readout: 'flt', boards: [1, 2].map((slot) => ({ slot, shaping: 4, threshold: 1000 })) };
      const summary = await crate.acquire({ seconds: 1, settings }).wait();
      expect(summary.boards[0].lost).to.be.above(0);
      expect(summary.boards[1]).to.include({ events: sim.counts(2).made, lost: 0 });
    });
  });
});

describe('traces', () => {
  const traceRun = (samples, board = {}, seconds = 1) =>
    withSim(oneBoard(2, { channels: { 0: { samples } } }), (crate) =>
      take(crate, { mode: 'trace', seconds, settings: settingsFor(board) }),
    );

  for (const postTrigger of [6, 1001, 2047]) {
    it(`are complete and in time order with ${postTrigger} samples after the trigger`, () => {
      const samples = steps(12_000, [6000, 900]).map((value, i) => value + ((i * 7) % 5));
      return withSim(oneBoard(2, { channels: { 0: { samples } } }), async (crate) => {
        const { events } = await take(crate, { mode: 'trace', seconds: 1, settings: settingsFor({ postTrigger }) });
        const end = events[0].subseconds + postTrigger + 1;
        expect(events.map(({ flags }) => flags)).to.deep.equal([0]);
        expect(events[0].samples).to.deep.equal(samples.slice(end - 2048, end));
      });
    });
  }

  it('are flagged where pile-up cut them short or left their start stale', async () => {
    const { events } = await traceRun(steps(20_000, [5000, 300], [5500, 300], [7000, 300], [12_000, 300]));
    const { pileUp, staleStart } = EventFlag;
    expect(events.map(({ flags }) => flags)).to.deep.equal([pileUp, staleStart, staleStart, 0]);
  });

  it('are flagged where they span a second strobe', async () => {
    const { events, summary } = await traceRun(steps(3000, [500, 300]));
    expect(events.map(({ flags }) => flags)).to.deep.equal([EventFlag.spansStrobe]);
    expect(summary).to.deep.include({ doubtful: 1, traces: 1 });
  });

  it('give way to the events when they come faster than the bus can carry them', () =>
    withSim(oneBoard(3, { channels: { 0: { hits: { rate: 3000, height: 500 } } } }), async (crate, sim) => {
      const summary = await crate.acquire({ mode: 'trace', seconds: 1, settings: settingsFor() }).wait();
      expect(summary).to.include({ events: sim.counts().made, lost: 0 });
      // A trace takes 1.03 ms.
      expect(summary.traces).to.be.above(850);
      expect(summary.flags.traceLost).to.equal(summary.events - summary.traces);
    }));
});

describe("the SLT's FIFO", () => {
  const slots = Array.from({ length: 20 }, (_, i) => i + 1);
  const settingsOf = (readout, board) => ({
    readout,
    boards: slots.map((slot) => ({ slot, shaping: 4, threshold: 1000, ...board })),
  });
  const crateOf = (rate, rest) => ({
    boards: slots.map((slot) => ({ slot, everyChannel: { hits: { rate, height: 500, spread: 50 } } })),
    ...rest,
  });

  it("gives the same events as twenty boards' own FIFOs", async () => {
    const [own, slt] = await Promise.all(
      ['flt', 'slt'].map((readout) =>
        withSim(crateOf(40), (crate) => take(crate, { seconds: 1, settings: settingsOf(readout) })),
      ),
    );
    const listed = ({ events }) =>
      events.map((event) => `${identity(event)} ${event.precision} ${event.energy}`).sort();
    expect(own.events.length).to.be.closeTo(480 * 40, 700);
    expect(listed(slt).join()).to.equal(listed(own).join());
    expect(slt.summary.boards).to.deep.equal(own.summary.boards);
  });

  for (const unreadFifoOverflows of [false, true]) {
    it(`counts its losses and its dead time, with unreadFifoOverflows ${unreadFifoOverflows}`, () =>
      withSim(crateOf(100, { slt: { fifoEvents: 4096 }, readings: { unreadFifoOverflows } }), async (crate, sim) => {
        const { summary } = await take(
          crate,
          { seconds: 2, settings: settingsOf('slt') },
          (n) => n === 0 && sim.advance(0.5),
        );
        const { made, lost } = sim.counts();
        expect(lost).to.be.above(10_000);
        expect(summary).to.include({ events: made - lost, lost, lostIsLowerBound: false });
        expect(summary.slt).to.include({ lostEvents: lost, runSeconds: 2 });
        expect(summary.slt.deadSeconds).to.be.within(0.3, 0.55);
      }));
  }

  it('keeps events whose words are not numbered, and warns', () =>
    withSim(crateOf(2, { readings: { sltWordsUnnumbered: true } }), async (crate, sim) => {
      const { events, summary } = await take(crate, { seconds: 1, settings: settingsOf('slt') });
      expect(events.filter(({ flags }) => flags === EventFlag.fifoFault)).to.have.length(sim.counts().made);
      expect(summary.flags.fifoFault).to.equal(events.length);
      expect(summary.warnings.join()).to.match(/not numbered/);
    }));

  it('passes the bipolar fields on, and says what the software crate does not model', () =>
    withSim(crateOf(2), async (crate) => {
      const settings = settingsOf('slt', { filter: 'bipolar', poleZero: 3, energyOffset: -100 });
      const { events, summary } = await take(crate, { seconds: 1, settings });
      expect(events[0]).to.include({ peakTime: 8, valleyTime: 24, peakHeight: Math.floor(events[0].energy / 16) });
      expect(summary.warnings.join()).to.match(
        /does not model the bipolar filter or pole-zero correction or the energy offset/,
      );
      expect(sum(summary.boards.map(({ events }) => events))).to.equal(events.length);
    }));

  it('is refused, before any write, where it cannot serve', () =>
    withSim(oneBoard(2), async (crate) => {
      const error = await rejection(
        crate.acquire({ seconds: 1, settings: settingsFor({}, { readout: 'slt' }) }).wait(),
      );
      expect(error).to.be.instanceOf(InputError);
      expect(crate.bus.writes).to.equal(0);
    }));
});
