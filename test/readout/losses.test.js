import { expect } from 'chai';
import fc from 'fast-check';
import { EventFlag } from 'fltv4';
import { burst, FIRMWARE, GENERATIONS, identity, oneBoard, settingsFor, take, withSim } from '../support/runs.js';

const CHANNELS = Array.from({ length: 24 }, (_, channel) => channel);
const LOG = { triggerLog: 400_000 };

/** What must hold of any run: compares it with every trigger that the software crate made. */
function expectHonest({ events, summary, notes }, sim) {
  const truth = new Map(sim.triggers().map((trigger) => [identity(trigger), trigger]));
  const { made } = sim.counts();
  expect(truth.size).to.equal(made);
  for (const event of events) {
    const trigger = truth.get(identity(event));
    if (!trigger) expect.fail(`${identity(event)} came twice, or was never made`);
    truth.delete(identity(event));
    if (event.energy !== trigger.energy && !(event.flags & EventFlag.pageUncertain)) {
      expect.fail(`${identity(event)} has another event's energy`);
    }
    if (event.flags === 0 && summary.mode === 'trace' && sim.checksum(event.samples) !== trigger.checksum) {
      expect.fail(`${identity(event)} has a wrong trace and no flag`);
    }
  }
  expect(summary.events).to.equal(events.length);
  expect(summary.doubtful).to.equal(events.filter(({ flags }) => flags).length);
  if (summary.lostIsLowerBound) expect(summary.events + summary.lost).to.be.at.most(made);
  else expect(summary.events + summary.lost).to.equal(made);
  if (events.length < made) expect(summary.warnings.join()).to.match(/lost/);
  for (const { completeBefore, events: sofar } of notes.filter(({ type }) => type === 'status')) {
    expect(events.slice(sofar).filter(({ seconds }) => seconds < completeBefore)).to.have.length(0);
  }
}

describe('a backlog', () => {
  const runWithBurst = (generation, mode, board, count, channels, readings) =>
    withSim(oneBoard(generation, {}, { ...LOG, readings }), async (crate, sim) => {
      const run = await take(
        crate,
        { mode, seconds: 1, settings: settingsFor(board) },
        (n) => n === 0 && burst(sim, count, channels),
      );
      expect(sim.counts().made).to.equal(count);
      expectHonest(run, sim);
      return run;
    });

  for (const generation of GENERATIONS) {
    it(`that just fills the FIFO of generation ${generation} is drained whole`, async () => {
      for (const wideFifoPointers of [false, true]) {
        const { summary } = await runWithBurst(generation, 'energy', {}, 512, CHANNELS, { wideFifoPointers });
        expect(summary).to.include({ events: 512, lost: 0 });
      }
    });

    for (const fifoOverflow of ['stop', 'overwrite']) {
      it(`of 513 events gives 512 good ones and a loss, on generation ${generation} set to ${fifoOverflow}`, async () => {
        const { events, summary } = await runWithBurst(generation, 'energy', { fifoOverflow }, 513, CHANNELS);
        const first = fifoOverflow === 'stop' ? 100 : 101;
        expect(events.map(({ energy }) => energy)).to.deep.equal(
          Array.from({ length: 512 }, (_, i) => 16 * (first + i)),
        );
        expect(summary).to.include({ lost: 1, lostIsLowerBound: generation < 3 });
      });
    }

    it(`of 65 events on one channel of generation ${generation} never passes an overwritten page off as good`, async () => {
      const { events, summary } = await runWithBurst(generation, 'trace', {}, 65, [7]);
      // The 65th is written to the first one's page, and the ring then moves on to the second's.
      const spoiled = generation === 1 ? 1 : 2;
      expect(events.map(({ flags, samples }) => [flags, samples?.length])).to.deep.equal([
        ...new Array(spoiled).fill([EventFlag.traceLost, undefined]),
        ...new Array(63).fill([0, 2048]),
      ]);
      expect(summary.lost).to.equal(generation === 1 ? 1 : 0);
      expect(summary.warnings.join()).to.match(/traces were lost/);
    });

    for (const emptyFifoRepeats of [false, true]) {
      it(`survives faulty pointers on generation ${generation}, with emptyFifoRepeats ${emptyFifoRepeats}`, () => {
        const board = {
          faults: ['faultyFifoPointers'],
          everyChannel: { hits: { rate: 100, height: 500, spread: 20 } },
        };
        return withSim(oneBoard(generation, board, { ...LOG, readings: { emptyFifoRepeats } }), async (crate, sim) => {
          const run = await take(crate, { seconds: 1, settings: settingsFor() });
          expectHonest(run, sim);
          expect(run.summary.events).to.equal(sim.counts().made);
          expect(run.summary.warnings.join()).to.match(/FIFO is faulty.*before every entry/);
        });
      });
    }
  }

  it('counts what generation 3 loses between its FPGAs', () =>
    withSim(
      oneBoard(3, { linkLossEvery: 10, channels: { 0: { hits: { rate: 1000, height: 500 } } } }, LOG),
      async (crate, sim) => {
        const run = await take(crate, { seconds: 1, settings: settingsFor() });
        expectHonest(run, sim);
        expect(run.summary).to.include({ lost: Math.floor(sim.counts().made / 10), lostIsLowerBound: false });
      },
    ));
});

describe('over rates, modes, generations and stalls', () => {
  const cases = fc.record({
    seed: fc.integer({ min: 1, max: 1e6 }),
    mode: fc.constantFrom('energy', 'trace'),
    statusPerEntry: fc.constantFrom(false, false, false, true),
    fifo1Releases: fc.boolean(),
    boards: fc.array(
      fc.record({
        generation: fc.constantFrom(1, 2, 3),
        extras: fc.constantFrom(true, true, false),
        rate: fc.constantFrom(50, 700, 1500, 6000),
        channels: fc.constantFrom(1, 3, 24),
        periodic: fc.constantFrom(false, false, true),
        fifoOverflow: fc.constantFrom('stop', 'overwrite'),
        shallow: fc.constantFrom(false, false, true),
        postTrigger: fc.constantFrom(6, 1024, 2047),
      }),
      { minLength: 1, maxLength: 2 },
    ),
    stalls: fc.array(fc.constantFrom(0, 0.005, 0.02, 0.09, 0.3), { maxLength: 4 }),
  });

  it('no event is doubled, corrupt, misattributed or lost in silence', async function () {
    this.timeout(0);
    const check = ({ seed, mode, statusPerEntry, fifo1Releases, boards, stalls }) => {
      const scenario = {
        ...LOG,
        seed,
        readings: { fifo1Releases },
        boards: boards.map(({ generation, extras, rate, channels, periodic }, i) => {
          const hits = { rate: rate / channels, height: 800, spread: 100, periodic };
          const sources = CHANNELS.slice(0, channels).map((channel) => [channel, { hits }]);
          return { slot: i + 1, firmware: FIRMWARE[generation], extras, channels: Object.fromEntries(sources) };
        }),
      };
      const settings = {
        readout: 'flt',
        boards: boards.map(({ generation, shallow, fifoOverflow, postTrigger }, i) => {
          const fifoDepth = shallow && generation > 1 ? 64 : 512;
          return { slot: i + 1, shaping: 4, threshold: 1000, fifoOverflow, fifoDepth, postTrigger };
        }),
      };
      return withSim(scenario, async (crate, sim) => {
        const run = crate.acquire({ mode, seconds: 1, settings, statusPerEntry, bufferBytes: 4 << 20 });
        const [events, notes, pending] = [[], [], [...stalls]];
        for await (const batch of run) {
          for (const event of batch) events.push(event);
          notes.push(...batch.notes);
          if (batch.length > 0) sim.advance(pending.pop() ?? 0);
        }
        expectHonest({ events, notes, summary: run.summary }, sim);
      });
    };
    await fc.assert(fc.asyncProperty(cases, check), {
      seed: 1,
      numRuns: Number(process.env.FLTV4_PROPERTY_RUNS ?? 50),
    });
  });
});
