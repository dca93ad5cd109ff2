// Events with traces: when a trace is read, when it is skipped, and what it is flagged with.
import { expect } from 'chai';
import { T0 } from '../../../support/records.js';
import { range, scriptedRun } from '../../../support/scripted-boards.js';

const traceRun = (options) => scriptedRun({ mode: 'trace', ...options });
const ENABLED = range(24).filter((channel) => channel !== 8);

describe('an event with a trace', () => {
  it('is a waveform record of version 2, with a start index and a word 8 of zero', () => {
    const { board, counts, drain, events } = traceRun();
    board.trigger([5]);
    drain();
    const head = [0x100000 + 1033, 0x230506, T0, 5000, 0x20, 0x01000000, 0x100001, 2, 0];
    expect(events()).to.eql([{ head, slot: 3, channel: 5, energy: 1, flags: '', trace: 'own' }]);
    expect(counts.traces).to.equal(1);
  });

  it('has it read for each enabled channel, before FIFO4 releases the entry', () => {
    const { board, drain, each } = traceRun();
    board.trigger([7, 8, 23]);
    drain();
    const reads = board.reads.filter((name) => name !== 'fifoStat').join(' ');
    expect(reads).to.equal('fifo1 fifo2 fifo3 fifo3 fifo3 trace trace fifo4');
    expect(each('trace')).to.eql(['own', 'own']);
  });

  it('is doubtful if the trace shows no trigger, unless it spans the strobe', () => {
    const { board, drain, each } = traceRun();
    for (const subseconds of [5000, 19_999_990]) board.trigger([0], { subseconds, marked: false });
    drain();
    expect(each('flags')).to.eql(['pageUncertain', 'spansStrobe']);
    expect(each('trace')).to.eql(['own', 'own']);
  });

  for (const [flag, title, spoil] of [
    ['fifoFault', 'a stamp that cannot be', (_, entry) => (entry.seconds = T0 - 1)],
    ['fifoFault', "a read past the FIFO's end", (board) => board.afterReading(() => board.readPointer++)],
    ['pageUncertain', 'an overflow', (board) => board.burst(63, [8])],
  ]) {
    it(`keeps the flags of its trace beside that of ${title}`, () => {
      const { board, drain, each } = traceRun({ fifoDepth: 64 });
      const entry = board.trigger([0], { subseconds: 19_999_990 });
      board.before.trace = () => ((board.before = {}), spoil(board, entry));
      drain();
      expect(each('flags')[0].split(' ')).to.have.members([flag, 'spansStrobe']);
    });
  }

  it('is flagged for a pile-up that reached the FIFO only after the trace was read', () => {
    const { board, drain, written } = traceRun();
    board.trigger();
    board.afterReading(() => board.trigger([0], { subseconds: 5100 }));
    drain();
    expect(written()).to.eql(['1 pileUp', '2 staleStart']);
  });
});

for (const statusPerEntry of [false, true]) {
  describe(`the traces of a board ${statusPerEntry ? 'with' : 'without'} statusPerEntry`, () => {
    it('are read only after their post-trigger time, whenever their triggers come', () => {
      const { source, board, clock, drain, each } = traceRun({ statusPerEntry, postTrigger: 2000, traceMs: 0.01 });
      let [looks, triggers] = [0, 0];
      board.before.fifoStat = () => {
        const count = triggers < 100 ? [1, 0, 3, 0, 0, 1, 0, 1, 0, 0, 0][looks++ % 11] : 0;
        board.burst(count, [0, 1, 2]);
        triggers += count;
      };
      for (let pass = 0; pass < 1000 && triggers < 100; pass++) {
        source.pass();
        clock.pause([0, 0.03, 0, 0.2, 0][pass % 5]);
      }
      drain();
      expect(each('trace')).to.eql(Array(triggers).fill('own'));
    });

    it('are read for a few milliseconds a pass, so that other boards get their turn', () => {
      const { source, board, clock, each } = traceRun({ statusPerEntry });
      board.burst(30, ENABLED);
      const passes = [];
      while (board.fifo.length > 0 && passes.length < 30) {
        const [began, pressure] = [clock.now(), source.pass()];
        passes.push(clock.now() - began);
        expect(pressure === Infinity).to.equal(board.fifo.length > 0);
      }
      expect(Math.max(...passes)).to.be.below(8);
      expect(passes.length).to.be.below(15);
      expect(each('trace')).to.eql(Array(30).fill('own'));
    });

    it('all arrive, for longer than pages and FIFO would last, while the readout keeps up', () => {
      const { board, drain, each, warnings } = traceRun({ statusPerEntry, fifoDepth: 64 });
      for (let round = 0; round < 20; round++) {
        board.burst(5);
        drain();
      }
      expect([each('trace'), warnings()]).to.eql([Array(100).fill('own'), '']);
    });

    it('are thinned out when they come twice too fast, so that no event and little reading is lost', () => {
      const { board, own, drain, events, each, warnings } = traceRun({ statusPerEntry });
      let triggers = 0;
      board.before.trace = () => {
        if (triggers === 600) return;
        board.burst(2);
        triggers += 2;
      };
      for (; triggers < 600; drain()) board.before.trace();
      expect([each('energy'), own.lost]).to.eql([range(600, 1), 0]);
      expect(new Set(events().map(({ trace, flags }) => `${trace} ${flags}`))).to.have.all.keys(
        'own ',
        'none traceLost',
      );
      const whole = each('trace').filter((trace) => trace === 'own').length;
      expect(whole).to.be.above(0.5 * board.count('trace'));
      expect(warnings()).to.match(/^Slot 3: traces were lost[^\n]*$/);
    });
  });
}

describe('a backlog of traces', () => {
  it('costs one post-trigger time, and not one for each', () => {
    const { board, clock, drain } = traceRun({ postTrigger: 2000, traceMs: 0 });
    const began = clock.now();
    board.burst(20);
    drain();
    expect(clock.now() - began).to.be.within(0.1, 0.15);
  });

  it('is read for 4 ms a pass, by what the traces of the last pass took', () => {
    const { source, board, clock } = traceRun({ traceMs: 0.5 });
    board.burst(40, ENABLED);
    const passes = range(5).map(() => {
      const began = clock.now();
      source.pass();
      return clock.now() - began;
    });
    for (const ms of passes.slice(2)) expect(ms).to.be.within(3.9, 4.6);
  });

  it('is measured afresh at its turn, since more may have come while other boards were read', () => {
    const { source, board } = traceRun();
    board.trigger();
    source.pass();
    expect(board.reads.slice(0, 3)).to.eql(['fifoStat', 'fifoStat', 'fifo1']);
  });

  it('is read an entry a pass where one entry takes long enough', () => {
    const { source, board } = traceRun();
    for (let n = 0; n < 6; n++) board.trigger(ENABLED);
    expect(range(3).map(() => (source.pass(), board.fifo.length))).to.eql([5, 4, 3]);
  });

  it('is looked at again after each trace, once its pages are close to coming round', () => {
    const takenAtOnce = (waiting) => {
      const { source, board, drain } = traceRun({ traceMs: 0 });
      for (let n = 0; n < 60; n++) (board.trigger(), drain());
      board.burst(waiting);
      source.pass();
      return waiting - board.fifo.length;
    };
    expect([10, 40].map(takenAtOnce)).to.eql([10, 1]);
  });

  it('is left untouched while the traces before it find no room', () => {
    const { source, board, buffer } = traceRun();
    buffer.free = 0;
    for (let pass = 0; pass < 2; pass++) {
      board.trigger();
      board.reads = [];
      source.pass();
    }
    expect(board.reads).to.eql(['fifoStat']);
  });

  it('arrives whole from all channels while their pages hold it, time after time', () => {
    const { board, drain, each } = traceRun({ channels: Array(24).fill({ enabled: true }) });
    for (const entries of [60, 20]) {
      for (let n = 0; n < entries; n++) board.trigger(range(24));
      drain();
    }
    expect(each('trace').filter((trace) => trace === 'own')).to.have.length(80 * 24);
  });

  it('that has outlived its pages is skipped in few passes, up to the traces that are still there', () => {
    const { board, drain, each } = traceRun();
    board.burst(300);
    expect(drain()).to.be.below(100);
    expect(board.count('trace')).to.be.below(100);
    expect(each('trace').slice(0, -63)).to.eql(Array(237).fill('none'));
    expect(each('trace').slice(-32)).to.eql(Array(32).fill('own'));
  });

  it('is waited for again when newer entries have overwritten it in the FIFO', () => {
    const { board, drain, each } = traceRun({ fifoDepth: 64, fifoOverflow: 'overwrite' });
    board.burst(40, ENABLED);
    board.afterReading(() => board.burst(64, ENABLED));
    drain();
    expect(new Set(each('trace'))).to.have.all.keys('own', 'none');
  });
});
