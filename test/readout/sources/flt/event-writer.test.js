import { expect } from 'chai';
import { Hit } from '#lib/board/event-fifo.js';
import { EventWriter } from '#lib/readout/sources/flt/event-writer.js';
import { boardSettings, crateSetup } from '../../../support/records.js';

describe("a board's records", () => {
  it('follow those in the buffer, and the time of the last is kept', () => {
    const buffer = { words: new Uint32Array(2000), at: 100, put() {} };
    const context = { buffer, counts: {}, plan: { setup: crateSetup() } };
    const writer = new EventWriter(context, { settings: boardSettings(3), events: 0 });
    const state = () => [buffer.at, writer.lastSecond, writer.lastSubseconds];

    buffer.words.set([11, 12], 100 + 7 + 2);
    writer.wrote(2);
    expect(state()).to.eql([114, 11, 12]);

    const hits = new Uint32Array(2 * Hit.words);
    [hits[Hit.words + Hit.seconds], hits[Hit.words + Hit.subseconds]] = [21, 22];
    writer.waveform(hits, Hit.words, new Uint8Array(4096));
    expect(state()).to.eql([114 + 1033, 21, 22]);
  });
});
