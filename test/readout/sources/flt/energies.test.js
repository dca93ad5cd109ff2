// Energies of generations 2 and 3, from the FIFO's words to ORCA's records.
import { expect } from 'chai';
import { T0 } from '../../../support/records.js';
import { range, scriptedRun } from '../../../support/scripted-boards.js';

describe('an energy record', () => {
  const filters = [
    [{ filter: 'trapezoid', shaping: 7, boxcar: 0 }, 0x07, 0x01],
    [{ filter: 'veto', shaping: 1, boxcar: 2 }, 0x21, 0x03],
    [{ filter: 'bipolar', shaping: 8, boxcar: 4 }, 0x08, 0x05],
  ];
  for (const [settings, filterBits, mode] of filters) {
    it(`of the ${settings.filter} filter has the same words from a channel's first entry, and its later ones`, () => {
      const { source, board, each } = scriptedRun({ generation: 3, ...settings });
      board.pages[5] = 41;
      for (const channels of [[5], [5], [5, 8]]) {
        board.trigger(channels, { subseconds: 1234, precision: 2, eventId: 0x5bd, energy: 0x87654 });
        source.pass();
      }
      // Crate 1, slot 3, channel 5.
      const start = [0x80007, 0x230500 + filterBits, T0, 1234];
      expect(each('head')).to.eql([
        [...start, 0x020, (mode << 24) + 0x2a400, 0x5bd87654],
        [...start, 0x020, (mode << 24) + 0x2a800, 0x5bd87654],
        [...start, 0x120, (mode << 24) + 0x2ac00, 0x5bd87654],
      ]);
    });
  }
});

describe('a drain of energies', () => {
  it('gives each hit its own channel and energy, on every page', () => {
    const { source, board, own, each, written } = scriptedRun();
    for (let round = 0; round < 70; round++) {
      board.burst(3, [1, 2, 0]);
      source.pass();
    }
    expect(written()).to.eql(range(210, 1).map(String));
    expect(each('channel').join('')).to.equal('120'.repeat(70));
    expect(own).to.include({ events: 210, lost: 0 });
  });

  it('gives a record for each enabled channel of an entry, in the order of the FIFO', () => {
    const { source, board, events } = scriptedRun();
    board.trigger([0]);
    source.pass();
    for (const channels of [[0], [0], [0, 8, 23], [8], [7]]) board.trigger(channels);
    source.pass();
    const hits = events().map(({ energy, channel }) => `${energy}:${channel}`);
    expect(hits).to.eql(['1:0', '2:0', '3:0', '4:0', '4:23', '6:7']);
  });

  it('gives nothing of an earlier, longer drain when its page comes round', () => {
    const { source, board, each } = scriptedRun();
    for (const entries of [3, ...Array(64).fill(1)]) {
      board.burst(entries);
      source.pass();
    }
    expect(each('energy')).to.eql(range(67, 1));
  });

  it("does not take a second channel's word for the time, even on a clock that began at 0", () => {
    const { source, board, gate, each } = scriptedRun();
    [gate.start, gate.second, board.pages[0], board.pages[1]] = [0, 5, 63, 63];
    for (let n = 0; n < 2; n++) {
      board.trigger([0, 1]);
      source.pass();
    }
    expect(each('head').map(([, place, second]) => `${(place >> 8) & 255}@${second}`)).to.eql([
      '0@5',
      '1@5',
      '0@5',
      '1@5',
    ]);
  });

  for (const entries of [1, 512]) {
    it(`of ${entries} entries waits until there is room for 7 words from each of their 24 channels`, () => {
      const { source, board, buffer, events } = scriptedRun({ channels: Array(24).fill({ enabled: true }) });
      for (let n = 0; n < entries; n++) board.trigger(range(24));
      buffer.free = entries * 24 * 7 - 1;
      expect([source.pass(), events().length, board.fifo.length]).to.eql([0, 0, entries]);
      buffer.free++;
      source.pass();
      expect([buffer.at, board.fifo.length]).to.eql([entries * 24 * 7, 0]);
    });
  }

  const entries = [
    ['the last tick of a second', { subseconds: 19_999_999 }, ''],
    ['a second that the readout has yet to see', { seconds: T0 + 1 }, ''],
    ['the highest energy', { energy: 0xffffe }, ''],
    ['a tick beyond the second', { subseconds: 20_000_000 }, 'fifoFault'],
    ['a second before the run', { seconds: T0 - 1 }, 'fifoFault'],
    ['a second an hour ahead', { seconds: T0 + 3600 }, 'fifoFault'],
    ['an energy of all ones', { energy: 0xfffff }, 'fifoFault'],
  ];
  for (const [what, entry, flags] of entries) {
    it(`${flags ? 'flags' : 'accepts'} ${what}`, () => {
      const { source, board, counts, each } = scriptedRun();
      for (const more of [entry, {}, entry]) {
        board.trigger([2], more);
        source.pass();
      }
      expect([each('flags'), counts.doubtful]).to.eql([[flags, '', flags], flags ? 2 : 0]);
    });
  }
});
