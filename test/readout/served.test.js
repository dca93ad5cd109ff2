// A server's records that are not as they should be, and how far its data is called complete.
import { expect } from 'chai';
import { EventFlag } from 'fltv4';
import { settingsFor, take } from '../support/runs.js';
import { withStockServer } from '../support/stock-runs.js';

const hits = { rate: 5, height: 900, periodic: true };
const scenario = { boards: [{ slot: 3, channels: { 2: { hits } } }] };
const board = { enabled: false, channels: { 2: { enabled: true }, 5: { enabled: true } }, histogram: { seconds: 1 } };

/** A run in which the server's second block passes through `alter`. */
function runWith(alter, options) {
  let blocks = 0;
  const tamper = (block) => (++blocks === 2 ? alter(block) : block);
  const settings = settingsFor(board, { readout: 'server' });
  return withStockServer(scenario, { tamper }, (crate) => take(crate, { ...options, settings }));
}

describe("a server's trace", () => {
  const doubts = {
    'has no trigger flag': (block) => block.map((word, i) => (i < 9 ? word : word & 0x7fff7fff)),
    'came from an almost full FIFO': (block) => block.with(5, block[5] | (1 << 22)),
  };
  for (const [name, alter] of Object.entries(doubts)) {
    it(`is doubted if it ${name}`, async () => {
      const { events } = await runWith(alter, { mode: 'trace', seconds: 1 });
      expect(events.slice(1).map(({ flags }) => flags)).to.eql([EventFlag.pageUncertain, 0, 0, 0]);
    });
  }
});

describe("a server's page of histograms", () => {
  it('is left out and reported if a channel of it is missing', async () => {
    for (const alter of [(block) => block.slice(2060), (block) => block.slice(0, 2060)]) {
      const { histograms, summary } = await runWith(alter, { mode: 'histogram', seconds: 3 });
      expect(histograms.map(({ channel }) => channel).join('')).to.match(/^(25)+$/);
      expect(summary).to.include({ events: 10, lostIsLowerBound: true });
      expect(summary.warnings.join()).to.match(/page swap was missed/);
    }
  });
});

describe("a server's progress", () => {
  it('calls each second complete within the next, and none too early', async () => {
    const { events, notes, summary } = await runWith((block) => block, { seconds: 3 });
    const statuses = notes.filter(({ type }) => type === 'status');
    expect(statuses.map(({ completeBefore }) => completeBefore - summary.startSecond)).to.eql([0, 0, 1, 3]);
    for (const { completeBefore, events: sofar } of statuses)
      expect(events.slice(sofar).filter(({ seconds }) => seconds < completeBefore)).to.eql([]);
  });
});

describe("a server's status", () => {
  for (const [what, word] of Object.entries({ 'dropped bytes': 5, 'a bus error': 9 })) {
    it(`makes the losses a lower bound if it counts ${what}, also without a message`, () =>
      withStockServer(scenario, {}, async (crate, server) => {
        const answer = server.answer.bind(server);
        const settings = settingsFor(board, { readout: 'server' });
        const { summary } = await take(crate, { seconds: 1, settings }, () => {
          server.answer = (command, payload) => (command === 5 ? answer(5).with(word, 4) : answer(command, payload));
        });
        expect(summary).to.include({ events: 5, lostIsLowerBound: true });
      }));
  }
});
