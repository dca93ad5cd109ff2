import { expect } from 'chai';
import { watchRates } from '#lib/readout/run/rates.js';
import { rejection } from '../../support/index.js';
import { oneBoard, withSim } from '../../support/runs.js';

const watch = (crate, options) => watchRates(crate, { signal: new AbortController().signal, warn() {}, ...options });

describe('watching hit rates passively', () => {
  it('reads the counters only when they have had time to latch', async () => {
    const log = [];
    const crate = {
      slt: { inhibited: () => false, nextSecond: async () => (log.push('strobe'), 10) },
      bus: { clock: { sleep: async (ms) => ms > 0 && log.push('wait') } },
      boards: [{ slot: 3, hitRates: { period: () => 1, read: () => (log.push('read'), [{ count: 7 }]) } }],
    };
    const { value } = await watch(crate, { passive: true, warn: expect.fail }).next();
    expect([log, value]).to.eql([['strobe', 'wait', 'read'], { second: 9, rates: [{ slot: 3, gate: 1, count: 7 }] }]);
  });

  it('ends quietly at its signal, and with the error of a device that has gone', () =>
    withSim(oneBoard(3), async (crate, sim) => {
      expect(await watch(crate, { passive: true, signal: AbortSignal.abort() }).next()).to.include({ done: true });
      const tables = watch(crate, { passive: true });
      await tables.next();
      sim.injectFault('deviceGone');
      expect(await rejection(tables.next())).to.include({ code: 'lost' });
    }));
});

describe('a run for its hit rates', () => {
  it('passes on its warnings, summed up by slot, but not those of histograms that nobody asked for', async () => {
    const messages = ['Slot 3: too hot.', 'Slot 3: a histogram was missed.', 'Slot 4: too hot.'];
    const notes = [{ type: 'status' }, ...messages.map((message) => ({ type: 'warning', message }))];
    const [asked, warned] = [[], []];
    const crate = { acquire: (options) => (asked.push(options), [{ notes, hitRates: [] }]) };
    await watch(crate, { seconds: 2, warn: (line) => warned.push(line) }).next();
    expect(asked[0]).to.include({ forRates: true, seconds: 2 });
    expect(warned.join('\n')).to.match(/^Slots 3(-|, )4: too hot\.$/);
  });
});
