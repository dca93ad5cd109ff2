import { expect } from 'chai';
import { rejection } from '../support/index.js';
import { itOnBothReadings, onSim } from '../support/software.js';

function missStrobe(sim) {
  sim.injectFault('missedStrobe', { slot: 3, count: 1 });
  sim.advance(1);
}

describe('interrupts', () => {
  itOnBothReadings('keep one source known when another is acknowledged', ({ board, sim }) => {
    missStrobe(sim);
    board.interrupts.request();
    board.interrupts.acknowledge('action4Done');
    expect(board.interrupts.pending()).to.eql(['syncError']);
    expect(board.health().sync).to.equal(false);
    board.interrupts.acknowledge('syncError');
    expect([board.interrupts.pending(), board.health().sync]).to.eql([[], true]);
    expect(sim.interruptLines(3)).to.eql({ error: false, action: false });
  });

  itOnBothReadings('drive each line unless their source is masked', ({ board: { interrupts }, sim }) => {
    missStrobe(sim);
    interrupts.request();
    interrupts.mask('syncError');
    expect(sim.interruptLines(3)).to.eql({ error: false, action: true });
    interrupts.mask('action4Done', 'configError');
    interrupts.unmask('syncError');
    expect(sim.interruptLines(3)).to.eql({ error: true, action: false });
    expect(interrupts.lines()).to.eql({ error: true, action: false });
    expect(interrupts.masked()).to.eql(['configError', 'action4Done']);
    expect(interrupts.pending()).to.eql(['syncError', 'action4Done']);
  });

  itOnBothReadings('end each wait when its source comes, and leave it pending', async ({ crate, board, sim }) => {
    board.interrupts.request();
    board.interrupts.mask('action4Done');
    sim.injectFault('missedStrobe', { slot: 3, count: 1 });
    const waits = await Promise.all([board.interrupts.wait('syncError'), board.interrupts.wait()]);
    expect(waits).to.eql([['syncError'], ['syncError']]);
    expect(crate.slt.time().subseconds).to.be.below(0.005 * 20e6);
    expect(board.interrupts.pending()).to.eql(['syncError', 'action4Done']);
  });

  it('end a wait at its deadline, or when a timer aborts it', () =>
    onSim({}, async ({ crate, board: { interrupts } }) => {
      const start = crate.bus.clock.now();
      const error = await rejection(interrupts.wait('hitRateOverflow', { timeoutMs: 250 }));
      expect(error).to.include({ code: 'timeout', message: 'Slot 3 raised no hitRateOverflow within 250 ms.' });
      expect(crate.bus.clock.now() - start).to.be.within(250, 255);
      const signal = AbortSignal.timeout(10);
      expect(await rejection(interrupts.wait(undefined, { timeoutMs: 1e9, signal }))).to.equal(signal.reason);
    }));

  it('take the all ones of a lost device for no source', () =>
    onSim({}, async ({ board, sim }) => {
      sim.injectFault('deviceGone');
      expect(await rejection(board.interrupts.wait('syncError'))).to.include({ code: 'lost' });
      sim.clearFault('deviceGone');
      expect(board.interrupts.pending()).to.eql([]);
    }));

  it('refuse a source that does not exist, and a wait for none', () =>
    onSim({}, async ({ board: { interrupts } }) => {
      expect(() => interrupts.acknowledge('slot')).to.throw('must be one of configError');
      expect(await rejection(interrupts.wait([]))).to.include({ name: 'InputError' });
    }));
});
