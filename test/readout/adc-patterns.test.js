import { expect } from 'chai';
import { PATTERNS } from '#lib/board/adc-patterns.js';
import { itOnBothReadings, onSim } from '../support/software.js';

const warningsOf = async (crate, mode) => {
  const settings = { boards: [{ slot: 3, threshold: '4000 counts' }] };
  return (await crate.acquire({ mode, seconds: 1, settings }).wait()).warnings;
};

describe('a run with an ADC test pattern left on', () => {
  itOnBothReadings('names each channel with its pattern', async ({ crate, board }) => {
    const wires = await board.adc.wiring();
    for (const [i, pattern] of PATTERNS.entries()) {
      await board.adc.setPattern(pattern, { chips: [wires[i].chip], outputs: [wires[i].output] });
    }
    const said = (await warningsOf(crate, 'energy')).map((text) =>
      /^Slot 3, channels? (.*): .* pattern (\w+) in place/.exec(text).slice(1),
    );
    // Two patterns are the same word.
    const twins = { midscale: `${PATTERNS.indexOf('midscale')}, ${PATTERNS.indexOf('oneBitHigh')}` };
    expect(said).to.eql(PATTERNS.flatMap((name, i) => (name === 'oneBitHigh' ? [] : [[twins[name] ?? `${i}`, name]])));
  });

  it('says nothing once the pattern is off, though the pages had it', () =>
    onSim({ boards: [{ slot: 3, channels: { 1: { noise: 4 } } }] }, async ({ crate, board }) => {
      await board.adc.check({ patterns: ['checkerboard'] });
      expect(await warningsOf(crate, 'trace')).to.eql([]);
    }));
});
