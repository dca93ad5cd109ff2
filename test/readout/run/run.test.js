// A run from its first call to its summary, on the virtual clock.
import { getEventListeners } from 'node:events';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { Overflow } from '#lib/readout/run/overflow.js';
import { Run } from '#lib/readout/run/run.js';
import { recall } from '#lib/settings/apply/remembered.js';
import { createSink, recipe } from '../../support/handover.js';
import { rejection, scratch } from '../../support/index.js';
import { oneBoard, readBack, settingsFor, take, withSim } from '../../support/runs.js';

const hits = (rate, phase = 0.5) => ({ channels: { 0: { hits: { rate, phase, height: 500, periodic: true } } } });
const onCrate = (test, rest) => withSim(oneBoard(3, hits(2), { clocksSet: true, ...rest }), test);
const settings = settingsFor({}, { readout: 'slt' });
const SMALL = { settings, bufferBytes: 4 << 20 };
/** The virtual clock starts 0.1 s into this second. */
const OPENED = Date.UTC(2024, 0, 1) / 1000;
const TOO_LATE = /^The run is over before pause/;

/** Iterates until the first status note, and leaves the rest to the caller. */
async function begin(run) {
  const batches = run[Symbol.asyncIterator]();
  while (!(await batches.next()).value.notes.some(({ type }) => type === 'status'));
  return batches;
}

/** The message with which a call has been refused at once. */
const refusal = (call) => Promise.race([call.catch(({ message }) => message), new Promise(setImmediate)]);

describe('a run', () => {
  it('holds the crate from its preparation to its end, and then lets go of all', () =>
    onCrate(async (crate) => {
      const [open, states, { signal }] = [new Set(), [], new AbortController()];
      const sink = { ...createSink({}), open: () => void states.push(crate.runState) };
      const run = new Run(crate, { ...SMALL, signal, sinks: [sink] }, open);
      const batches = await begin(run);
      states.push(crate.runState);
      expect([...open]).to.eql([run]);
      expect(await rejection(crate.acquire({ seconds: 1 }).wait())).to.include({ code: 'busy' });
      await batches.return();
      expect([...states, crate.runState]).to.eql(['preparing', 'taking', 'none']);
      expect([open.size, getEventListeners(signal, 'abort'), sink.report().at(-1)]).to.eql([0, [], 'close']);
    }));

  it('is number 1, starts at the coming strobe, and counts the accesses from its preparation on', () =>
    onCrate(async (crate) => {
      let info;
      const sinks = [{ ...createSink({}), open: (given) => void (info = given) }];
      crate.board(3).registers.accessTest.write(1);
      let reads, writes;
      const { inhibit } = crate.slt;
      crate.slt.inhibit = (options) => {
        ({ reads, writes } = crate.bus);
        return (crate.slt.inhibit = inhibit).call(crate.slt, options);
      };
      const summary = await crate.acquire({ ...SMALL, seconds: 1, sinks }).wait();
      expect(info).to.include({ runNumber: 1, startTime: OPENED + 1 });
      expect(summary).to.include({ busReads: crate.bus.reads - reads, busWrites: crate.bus.writes - writes });
    }));

  it('names its file while it goes on, and ends that with the summary', () =>
    onCrate(async (crate) => {
      const out = join(scratch(), 'run.orca');
      let files;
      const { summary } = await take(crate, { ...SMALL, seconds: 1, out }, (_, run) => (files ??= run.files));
      expect(files).to.eql([out]);
      expect(summary).to.not.have.any.keys('storedEvents', 'error');
      expect(summary.bySubRun).to.have.length(1);
      expect(await readBack(out)).to.deep.include({ events: 2, summary });
    }));

  it('leaves the sub-runs out of the stored summary where they are too large for it', () =>
    onCrate(async (crate) => {
      const out = join(scratch(), 'run.orca');
      const run = crate.acquire({ ...SMALL, seconds: 1, out });
      for (const text of 'abc') await run.startSubRun({ values: { text: text.repeat(50_000) } });
      const summary = await run.wait();
      expect([summary.bySubRun.length, (await readBack(out)).summary]).to.eql([4, { ...summary, bySubRun: [] }]);
    }));

  it('ends at its signal with a summary, and throws nothing', () =>
    onCrate(async (crate) => {
      const controller = new AbortController();
      const { summary } = await take(crate, { ...SMALL, seconds: 5, signal: controller.signal }, () =>
        controller.abort(),
      );
      expect(summary.seconds).to.be.below(2);
    }));

  it('gives the events of its boards in time order if asked', () => {
    const boards = [3, 4].map((slot) => ({ slot, ...hits(1, slot === 3 ? 0.50002 : 0.50001) }));
    return withSim({ boards, clocksSet: true }, async (crate) => {
      const both = { readout: 'flt', boards: [3, 4].map((slot) => ({ ...settings.boards[0], slot })) };
      const { events } = await take(crate, { ...SMALL, settings: both, seconds: 1, ordered: true });
      expect(events.map(({ slot }) => slot)).to.eql([4, 3]);
    });
  });

  it('takes an inhibit that the program sets before its start for no fault of the SLT', () =>
    onCrate(async (crate) => {
      const waiting = crate.acquire({ ...SMALL, seconds: 1 }).wait();
      for (let i = 0; i < 500 && !crate.takingData; i++) await crate.bus.clock.sleep(10);
      await crate.bus.clock.sleep(10);
      await crate.slt.inhibit();
      expect(await waiting).to.include({ events: 0, liveSeconds: 0 });
    }));

  it("gives back and remembers a sub-run's settings, and not those that it began with", () =>
    onCrate(async (crate) => {
      const run = crate.acquire(SMALL);
      const batches = await begin(run);
      await run.startSubRun({ settings: { boards: [{ slot: 3, fifoOverflow: 'overwrite', threshold: 2000 }] } });
      await batches.return();
      expect(crate.board(3).registers.control.get('fifoStopsWhenFull')).to.equal(false);
      expect(recall(crate).boards[3].channels[0].threshold).to.equal(2000);
    }));
});

describe("a run's overflow", () => {
  /** Gives the overflow of the run that `test` takes, with the calls that it has had. */
  async function overflowIn(test) {
    const [{ create }, calls] = [Overflow, []];
    let overflow;
    Overflow.create = (...given) => {
      overflow = create(...given);
      for (const name of ['pack', 'close']) {
        overflow[name] = (records) => (calls.push(name), Overflow.prototype[name].call(overflow, records));
      }
      return overflow;
    };
    await onCrate(test).finally(() => (Overflow.create = create));
    return { ...overflow.share, calls };
  }

  it("lies beside the run file or else in the system's folder, and has as much memory as the buffer", async () => {
    const folder = scratch();
    const stored = await overflowIn((crate) => crate.acquire({ ...SMALL, seconds: 1, out: join(folder, 'a') }).wait());
    expect(stored).to.include({ folder, memoryWords: 1 << 20 });
    const plain = await overflowIn((crate) => crate.acquire({ settings, seconds: 1 }).wait());
    expect(plain).to.include({ folder: tmpdir(), memoryWords: (64 << 20) / 4 });
  });

  it('keeps nothing for a program that has left, and is closed', async () => {
    const { calls } = await overflowIn(async (crate) => (await begin(crate.acquire(SMALL))).return());
    expect(calls).to.eql(['close']);
  });
});

describe("a sink's warning", () => {
  it('goes to the program at once, and once into the summary', () =>
    onCrate(async (crate) => {
      const { notes, summary } = await take(crate, { ...SMALL, seconds: 1, spool: recipe({ warns: 'open' }) });
      const warnings = notes.filter(({ type }) => type === 'warning');
      expect(warnings).to.eql([{ type: 'warning', crate: 0, second: OPENED, message: 'About to open.' }]);
      expect([summary.warnings, notes.at(-1).summary.warnings]).to.eql([['About to open.'], ['About to open.']]);
    }));

  it('is in the summary even if it comes as the sink closes', () =>
    onCrate(async (crate) => {
      const { warnings } = await crate.acquire({ ...SMALL, seconds: 1, spool: recipe({ warns: 'close' }) }).wait();
      expect(warnings).to.eql(['About to close.']);
    }));

  it("goes to the sink's own listener alone, if it has one", () =>
    onCrate(async (crate) => {
      const heard = [];
      const spool = { ...recipe({ warns: 'open' }), onWarning: (message) => heard.push(message) };
      const { warnings } = await crate.acquire({ ...SMALL, seconds: 1, spool }).wait();
      expect([heard, warnings]).to.eql([['About to open.'], []]);
    }));
});

describe('a run that fails', () => {
  it('in a sink ends at once, refuses calls, and has the error in its summary', () =>
    onCrate(async (crate) => {
      const run = crate.acquire({ ...SMALL, seconds: 5, spool: recipe({ fails: 'write' }) });
      const batches = run[Symbol.asyncIterator]();
      await batches.next();
      expect(await refusal(run.pause())).to.match(TOO_LATE);
      expect((await rejection(batches.return())).message).to.equal('Cannot write.');
      expect(run.summary).to.include({ error: 'Cannot write.', seconds: 1 });
      expect(await refusal(run.pause())).to.match(/It failed: Cannot write\.$/);
    }));

  it("in the readout throws the readout's error, even if the crate can be stopped", () =>
    onCrate(async (crate, sim) => {
      const batches = await begin(crate.acquire({ ...SMALL, seconds: 3 }));
      const { time } = crate.slt;
      crate.slt.time = () => {
        crate.slt.time = time;
        throw new Error('No time.');
      };
      sim.advance(1);
      expect((await rejection(batches.return())).message).to.equal('No time.');
    }));

  it('to open a sink throws that error, and leaves the boards in standby', () =>
    onCrate(async (crate) => {
      const error = await rejection(crate.acquire({ ...SMALL, spool: recipe({ fails: 'open' }) }).wait());
      expect([error.message, crate.board(3).registers.control.get('mode')]).to.eql(['Cannot open.', 'standby']);
    }));

  it('before it begins refuses later calls with the cause', () =>
    onCrate(async (crate) => {
      const run = crate.acquire({ settings: { boards: [{ slot: 4 }] } });
      const { message } = await rejection(run.wait());
      expect(await refusal(run.pause())).to.include(`It failed: ${message}`);
    }));
});

describe('a run that is ended before it begins', () => {
  it('by stop() refuses calls, and does not look at the crate', () =>
    onCrate(async (crate) => {
      const run = crate.acquire(SMALL);
      run.stop();
      expect(await refusal(run.pause())).to.match(TOO_LATE);
      const { reads } = crate.bus;
      await rejection(run.wait());
      expect(crate.bus.reads).to.equal(reads);
    }));

  it('by a signal that has aborted already touches nothing', () =>
    onCrate(async (crate) => {
      const signal = AbortSignal.abort(new Error('Enough.'));
      const error = await rejection(crate.acquire({ ...SMALL, signal }).wait());
      expect([error, crate.bus.writes]).to.eql([signal.reason, 0]);
    }));

  it('by a signal that aborts right after the call throws its reason', () =>
    onCrate(async (crate) => {
      const controller = new AbortController();
      const waiting = crate.acquire({ ...SMALL, seconds: 1, signal: controller.signal }).wait();
      controller.abort(new Error('Enough.'));
      expect(await rejection(waiting)).to.equal(controller.signal.reason);
    }));
});

describe('a program that exits in mid-run', () => {
  /** Calls the exit listener that the run has added. */
  async function exitDuring(crate, test) {
    const before = process.listeners('exit');
    const batches = await begin(crate.acquire(SMALL));
    try {
      test(process.listeners('exit').find((listener) => !before.includes(listener)));
    } finally {
      await batches.return().catch(() => undefined);
    }
  }

  it('stops the boards', () =>
    onCrate((crate) =>
      exitDuring(crate, (exit) => {
        exit();
        expect(crate.board(3).registers.control.get('mode')).to.equal('standby');
      }),
    ));

  it('says so if they cannot be stopped', () =>
    onCrate((crate, sim) =>
      exitDuring(crate, (exit) => {
        const [{ error }, said] = [console, []];
        sim.injectFault('deviceGone');
        console.error = (line) => said.push(line);
        try {
          exit();
        } finally {
          console.error = error;
        }
        expect(said.join()).to.match(/The boards could not be stopped\. The device sim is gone/);
      }),
    ));
});
