// The SLT's FIFO of six-word events: read here in blocks, or copied from a server's records.
import { expect } from 'chai';
import { DeviceError } from 'fltv4';
import { SltEventWriter } from '#lib/readout/sources/slt-events.js';
import { SltSource } from '#lib/readout/sources/slt-fifo.js';
import { sltRecord, T0 } from '../../support/records.js';
import { scriptedContext, SLT } from '../../support/scripted-sources.js';

const BROKEN = "The SLT's FIFO gave a part of an event, which is counted as lost.";
const MISNUMBERED = "Words from the SLT's FIFO were not numbered 1 to 6. Their events are kept, flagged fifoFault.";

const wordsOf = (...events) => sltRecord(1, events).slice(4);
/** The words of events with these energies. */
const events = (...energies) => wordsOf(...energies.map((energy) => ({ energy })));
const many = (count) => Array(count).fill(events(1)).flat();
const unnumbered = (words) => words.map((word) => word % 2 ** 29);

function sltRun(Kind, options) {
  const run = scriptedContext(options);
  const written = () => run.records().flatMap((record) => [...record.subarray(4)]);
  return { ...run, source: new Kind(run.context), written };
}

const reading = (words, options) => {
  const run = sltRun(SltSource, options);
  run.bus.fifo = words;
  return run;
};

describe("a pass over the SLT's FIFO", () => {
  it('reads only the fill of an empty one', () => {
    const { source, bus, records, counts } = reading([]);
    expect([counts.sltFifoWords, source.pass(), bus.reads, records()]).to.eql([0, 0, [SLT.fill], []]);
  });

  it("writes its events unchanged, as ORCA's SLT energy record", () => {
    const { source, records, warnings } = reading(events(7, 8));
    source.pass();
    expect([records(), warnings()]).to.eql([[Uint32Array.from(sltRecord(1, [{ energy: 7 }, { energy: 8 }]))], '']);
  });

  for (const [count, blocks] of [
    [7, []],
    [8, [48]],
    [23, [96]],
    [1360, [8160]],
    [1369, [8160, 48]],
  ]) {
    it(`takes ${count} events in blocks of [${blocks}] words, and the rest singly`, () => {
      const { source, bus, own, records } = reading(many(count));
      expect(source.pass()).to.be.closeTo(count / 1360, count / 10_000);
      const words = records().reduce((sum, record) => sum + record.length - 4, 0);
      expect([bus.blocks, bus.fifo.length, own.events, words]).to.eql([blocks, 0, count, 6 * count]);
    });
  }

  it('leaves an event that is still arriving', () => {
    const { source, bus, written, warnings } = reading(events(1, 2).slice(0, 11));
    source.pass();
    expect([written(), bus.fifo.length, warnings()]).to.eql([events(1), 5, '']);
  });

  it('takes a share of a long backlog, and asks to be called again at once', () => {
    const { source, bus, own, close } = reading([]);
    const block = Uint32Array.from(many(1360));
    bus.memory.set(SLT.fill, 500 * 8160);
    bus.readFifo = (_, words) => words.set(block);
    close(1);
    expect([source.pass(), source.drained]).to.eql([Infinity, false]);
    expect(own.events).to.be.within(2 * 1360, 100 * 1360);
  });

  it('leaves the events where they are while the buffer has no room', () => {
    const { source, bus, buffer, close } = reading(events(1, 2));
    buffer.free = 15;
    close(2);
    expect([source.pass(), bus.fifo.length, source.drained, source.completeBefore]).to.eql([0, 12, false, T0]);
  });

  it('notes the highest fill', () => {
    const { source, bus, counts } = reading(events(1, 2));
    source.pass();
    bus.fifo = events(3);
    source.pass();
    expect(counts.sltFifoWords).to.equal(12);
  });

  it('calls the seconds before this one complete once it has emptied the FIFO', () => {
    const { source, goTo } = reading(events(1));
    goTo(-1);
    source.pass();
    const early = source.completeBefore;
    goTo(3);
    source.pass();
    expect([early, source.completeBefore]).to.eql([T0, T0 + 3]);
  });

  it('fails, having read no event, if the device is gone', () => {
    const { source, bus } = reading(events(1));
    bus.memory.set(SLT.fill, 0xffffffff).set(SLT.revision, 0xffffffff);
    expect(() => source.pass()).to.throw(DeviceError, 'is gone');
    expect(bus.fifo).to.have.length(6);
  });

  it('makes no events of the words of a device that went as they were read', () => {
    const { source, bus, records, own, counts } = reading(Array(6).fill(0xffffffff));
    bus.memory.set(SLT.revision, 0xffffffff);
    expect(() => source.pass()).to.throw(DeviceError, 'is gone');
    expect([records(), own.events, counts.strays]).to.eql([[], 0, 0]);
  });

  it('does not look for the device while the words are sound', () => {
    const { source, bus } = reading(events(1));
    source.pass();
    expect(bus.reads).to.eql([SLT.fill]);
  });
});

describe("the SLT's FIFO at the end of a run", () => {
  it('is drained once it was found empty behind the closed gate', () => {
    const { source, bus, close, warnings } = reading([]);
    const drained = [source.drained];
    const pass = () => drained.push((source.pass(), source.drained));
    pass();
    bus.fifo = events(1);
    close(1);
    pass();
    pass();
    expect([drained, warnings()]).to.eql([[false, false, false, true], '']);
  });

  for (const left of [1, 5]) {
    it(`is drained, with a warning, if ${left} words of an event stay`, () => {
      const { source, close, warnings } = reading(events(1).slice(0, left));
      close(1);
      source.pass();
      expect(source.drained).to.equal(true);
      expect(warnings()).to.equal(`The SLT's FIFO ended with ${left} words of an event, which is lost.`);
    });
  }
});

describe("the SLT's events", () => {
  it('count for the board that they name, or else as strays', () => {
    const { source, bus, counts } = reading([], { boards: { 3: {}, 20: {} } });
    for (const slots of [
      [3, 20, 20, 4, 31],
      [20, 0],
    ]) {
      bus.fifo = wordsOf(...slots.map((slot) => ({ slot, channel: 23, eventId: 0x3fff })));
      source.pass();
    }
    expect([...counts.boards.map((own) => own.events), counts.strays, counts.doubtful]).to.eql([1, 3, 3, 0]);
  });

  it('are kept and flagged if their words are not numbered', () => {
    const words = [...unnumbered(events(1)), ...events(2), ...unnumbered(events(3))];
    const { source, written, counts, own, warnings } = reading([...words]);
    source.pass();
    expect([written(), own.events, counts.lostInSlt, warnings()]).to.eql([words, 3, 0, MISNUMBERED]);
    expect([counts.doubtful, counts.flags().fifoFault]).to.eql([2, 2]);
  });

  const stamps = {
    'up to a second before the last of a block': [[{ seconds: T0 + 9 }, { seconds: T0 + 4 }], 3],
    'never beyond the clock': [[{ seconds: 0xffffffff }], 6],
    'never before the start': [[{ seconds: T0 - 5 }], 0],
  };
  for (const [name, [block, second]] of Object.entries(stamps)) {
    it(`are complete by their stamps ${name}`, () => {
      const { source, goTo } = sltRun(SltEventWriter);
      goTo(6);
      source.copy(Uint32Array.from(wordsOf(...block)));
      expect(source.completeBefore - T0).to.equal(second);
    });
  }

  it('are not complete by the stamps of a block with a misnumbered word', () => {
    const { source, goTo } = sltRun(SltEventWriter);
    goTo(6);
    source.copy(Uint32Array.from([...unnumbered(events(1)), ...wordsOf({ seconds: T0 + 4 })]));
    expect(source.completeBefore).to.equal(T0);
  });
});

describe("the SLT's events after a slip", () => {
  const without = (words, from, count) => words.toSpliced(from, count);
  const five = events(1, 2, 3, 4, 5);
  const slips = {
    ...Object.fromEntries([1, 2, 3, 4, 5].map((n) => [`${n} missing words`, [without(five, 6, n), [1, 3, 4, 5], 1]])),
    'two broken events': [without(without(five, 14, 1), 2, 1), [2, 4, 5], 2],
  };
  for (const [name, [words, kept, lost]] of Object.entries(slips)) {
    it(`are found again in the FIFO behind ${name}`, () => {
      const { source, bus, written, own, counts, warnings } = reading([...words]);
      expect([source.pass(), bus.fifo]).to.eql([Infinity, []]);
      expect([written(), own.events, counts.lostInSlt, warnings()]).to.eql([
        events(...kept),
        kept.length,
        lost,
        BROKEN,
      ]);
    });

    it(`are found again in a server's blocks behind ${name}`, () => {
      const { source, written, own, counts, warnings } = sltRun(SltEventWriter);
      const cut = words.length - (words.length % 6);
      for (const block of [words.slice(0, cut), [...words.slice(cut), ...events(6)]])
        expect(source.copy(Uint32Array.from(block))).to.equal(true);
      source.finish();
      expect([written(), own.events]).to.eql([events(...kept, 6), kept.length + 1]);
      expect([counts.lostInSlt, warnings()]).to.eql([lost, BROKEN]);
    });
  }

  it('are found again behind a stray word, whose event counts as lost', () => {
    const { source, written, counts, warnings } = reading(five.toSpliced(8, 0, 0));
    source.pass();
    expect([written(), warnings()]).to.eql([events(1, 3, 4, 5), BROKEN]);
    expect(counts.lostInSlt).to.equal(1);
  });

  it('count as two where short remnants of two lie apart in a block', () => {
    const { source, written, counts } = sltRun(SltEventWriter);
    source.copy(
      Uint32Array.from([...events(1).slice(4), ...events(2), ...events(3).slice(3), ...events(4, 5).slice(0, 7)]),
    );
    expect([written(), counts.lostInSlt]).to.eql([events(2, 4), 2]);
  });

  it('lose nothing more while every block from a server ends within an event', () => {
    const { source, written, counts } = sltRun(SltEventWriter);
    const words = five.slice(1);
    for (let at = 0; at < 24; at += 6) source.copy(Uint32Array.from(words.slice(at, at + 6)));
    expect([written(), counts.lostInSlt]).to.eql([events(2, 3, 4), 1]);
    source.finish();
    source.finish();
    expect([written(), counts.lostInSlt]).to.eql([events(2, 3, 4), 2]);
  });

  it('lose nothing, and warn of nothing, if a block is only cut within an event', () => {
    const { source, records, written, counts, warnings } = sltRun(SltEventWriter);
    for (const block of [five.slice(0, 3), five.slice(3), []]) source.copy(Uint32Array.from(block));
    expect([records().length, written(), counts.lostInSlt, warnings()]).to.eql([1, five, 0, '']);
  });

  it("leave a server's block, and the event begun before it, as they are while there is no room", () => {
    const { source, buffer, written } = sltRun(SltEventWriter);
    const copy = (from, to) => source.copy(Uint32Array.from(five.slice(from, to)));
    copy(0, 11);
    buffer.collect();
    buffer.free = 20;
    const refused = copy(11);
    buffer.free = Infinity;
    expect([refused, copy(11), written()]).to.eql([false, true, five]);
  });

  it("keep a server's unnumbered events", () => {
    const { source, written, warnings } = sltRun(SltEventWriter);
    expect(source.copy(Uint32Array.from(unnumbered(five)))).to.equal(true);
    expect([written(), warnings()]).to.eql([unnumbered(five), MISNUMBERED]);
  });
});
