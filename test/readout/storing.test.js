// The file and the spool on the real clock, where they have a thread of their own.
import { readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import fc from 'fast-check';
import { Overflow } from '#lib/readout/run/overflow.js';
import { rejection, scratch } from '../support/index.js';
import { oneBoard, readBack, settingsFor, withSim } from '../support/runs.js';

describe('a program that blocks its main thread', () => {
  it('keeps nothing from the file, loses nothing, and then gets every batch', function () {
    this.timeout(60_000);
    const source = { channels: { 0: { hits: { rate: 200_000, height: 500, periodic: true } } } };
    return withSim(oneBoard(3, source, { clock: 'real', clocksSet: true }), async (crate) => {
      const out = join(scratch(), 'run.orca');
      const run = crate.acquire({
        seconds: 3,
        settings: settingsFor({}, { readout: 'slt' }),
        out,
        bufferBytes: 4 << 20,
      });
      // Six words an event: three times the buffer.
      const bytes = 600_000 * 24;
      let [events, last, sizeWhileBlocked] = [0, -1];
      for await (const batch of run) {
        for (const end = Date.now() + 40_000; events === 0 && batch.length > 0 && Date.now() < end;) {
          if ((sizeWhileBlocked = statSync(out).size) >= bytes) break;
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
        }
        for (let i = 0; i < batch.length; i++, events++) {
          const ticks = (batch.seconds[i] % 1e6) * 2e7 + batch.subseconds[i];
          if (ticks <= last) expect.fail(`Event ${events} is out of order`);
          last = ticks;
        }
      }
      expect(sizeWhileBlocked).to.be.at.least(bytes);
      expect([events, run.summary.lost]).to.deep.equal([200_000 * run.summary.seconds, 0]);
      expect(await readBack(out)).to.deep.include({ events, warnings: [] });
      expect(readdirSync(dirname(out))).to.deep.equal(['run.orca']);
    });
  });
});

describe('the overflow', () => {
  it('gives back what it was given, in memory and round its file, and refuses what has no room', () => {
    fc.assert(
      fc.property(fc.array(fc.integer({ min: 0, max: 40 }), { maxLength: 200, size: 'max' }), (steps) => {
        const overflow = Overflow.create(50, scratch());
        overflow.share.maxFileBytes = 400;
        const waiting = [];
        steps.forEach((length, n) => {
          if (length > 15) {
            const parcel = overflow.tryPack(new Uint32Array(length).fill(n));
            const words = waiting.reduce((sum, [, held]) => sum + held, length);
            if (parcel) waiting.push([parcel, length, n]);
            expect(parcel ? words <= 150 : words > 50).to.equal(true);
          } else if (waiting.length > 0) {
            const [parcel, held, mark] = waiting.shift();
            expect([...overflow.read(parcel)]).to.deep.equal(new Array(held).fill(mark));
            overflow.free(parcel);
          }
        });
        overflow.close();
      }),
      { numRuns: 30, seed: 12 },
    );
  });
});

describe('a storing thread that dies', () => {
  it('ends the run with its error, although nobody frees the buffer any more', () =>
    withSim(oneBoard(3, { everyChannel: { flood: true } }, { clock: 'real', clocksSet: true }), async (crate) => {
      const sink = `export const createSink = () => ({ open() {}, close() {}, report() {},
        write: (records) => records.length > 1000 && queueMicrotask(() => { throw new Error('It broke'); }) });`;
      const spool = { module: `data:text/javascript,${encodeURIComponent(sink)}` };
      const run = crate.acquire({ mode: 'trace', settings: settingsFor(), spool, bufferBytes: 4 << 20 });
      expect((await rejection(run.wait())).message).to.equal('It broke');
      expect(crate.slt.inhibited()).to.equal(true);
    }));
});
