import { expect } from 'chai';
import { bits, periodic, range, useCrates } from './rig.js';

describe("the software crate's veto firmware", () => {
  const open = useCrates();
  const silent = (hits) => range(24).filter((channel) => !hits.some((hit) => hit.channel === channel));

  for (const [firmware, board, mode, lacks] of [
    ['generation 1 in test mode', { generation: 1 }, 3, false],
    ['generation 1 with veto firmware', { generation: 1, veto: true }, 3, true],
    ['generation 2 in mode 3', { generation: 2 }, 3, true],
    ['generation 3 in mode 1', {}, 1, false],
    ['generation 3 with veto firmware in mode 1', { veto: true }, 1, true],
  ]) {
    it(`lacks ${lacks ? 'six channels' : 'no channel'} on ${firmware}`, async () => {
      const rig = (await open({ ...board, everyChannel: periodic(1) })).configure({ mode }).start();
      const absent = lacks ? [5, 7, 12, 14, 21, 23] : [];
      rig.write('command', 1 << 31);
      expect([silent(rig.drain()), silent(rig.stop().drain())]).to.deep.equal([absent, absent]);
      expect(range(24).filter((channel) => rig.read('hitRate', channel) === 0)).to.deep.equal(absent);
    });
  }

  /** The energies that a step of 500 gives. */
  async function energies(generation, runControl, { readings, threshold = 100 } = {}) {
    const rig = (await open({ generation }, { readings })).configure({ mode: 3, threshold }).start();
    rig.write('runControl', runControl | 0xf);
    rig.sim.injectPulse(3, 0, { height: 500, delay: 0.01 });
    return {
      found: rig
        .stop()
        .drain()
        .map(({ energy }) => energy),
      error: bits(rig.read('pStatus'), 2),
      rig,
    };
  }

  for (const [generation, runControl, length, readings] of [
    [2, 2 << 14, 3],
    [2, 2 << 28, 1],
    [3, 2 << 14, 1],
    [3, 4 << 28, 16],
    [3, 4 << 28, 5, { boxcarLengthsLinear: true }],
    [3, 1 << 8, 2],
  ]) {
    it(`sums ${length} samples for RunControl 0x${runControl.toString(16)} on generation ${generation}`, async () => {
      const { found, error, rig } = await energies(generation, runControl, { readings });
      expect([found, error, rig.sim.unmodelled().includes('boxcar')]).to.eql([[500 * length], 0, length > 2]);
    });
  }

  it('holds the threshold against that sum', async () => {
    expect((await energies(2, 2 << 14, { threshold: 1499 })).found).to.deep.equal([1500]);
    expect((await energies(2, 2 << 14, { threshold: 1500 })).found).to.deep.equal([]);
  });

  it('has no boxcar, and no shaping below 2, on generation 1', async () => {
    const { found, error, rig } = await energies(1, (2 << 28) | (2 << 14) | (1 << 8));
    expect([found, error, rig.sim.unmodelled()]).to.deep.equal([[], 1, []]);
  });
});
