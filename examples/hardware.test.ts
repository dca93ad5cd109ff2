// A hardware-in-the-loop suite. It tests the crate's first board, or the software crate's:
//
//   npx mocha --import=tsx examples/hardware.test.ts
//   FLTV4_DEVICE=pci:0000:03:00.0 npx mocha --import=tsx examples/hardware.test.ts
import assert from 'node:assert/strict';
import { applySettings, diffSettings, dumpSettings, type Board, type SettingsInput } from 'fltv4';
import { crateFixture } from 'fltv4/testing';

const { test, simTest, hardwareTest } = crateFixture({
  scenario: { boards: [{ slot: 3, everyChannel: { noise: 3 } }] },
});

/** Settings under which a step of 200 ADC counts triggers. */
const settingsFor = ({ slot }: Board): SettingsInput => ({
  boards: [{ slot, shaping: 4, gap: 4, threshold: 200 * 2 ** 4 }],
});

describe('a crate', () => {
  it(
    'has healthy boards',
    test(({ crate }) => {
      assert.notEqual(crate.boards.length, 0);
      for (const board of crate.boards) assert.deepEqual(board.health().problems, [], `slot ${board.slot}`);
    }),
  );

  it(
    'holds the settings that it is given',
    test(async ({ crate }) => {
      const [{ slot }] = crate.boards;
      const settings = { boards: [{ slot, shaping: 7, gap: 3, channels: { 7: { gain: 1900 } } }] };
      await applySettings(crate, settings);
      assert.deepEqual(diffSettings(crate, settings), []);
      const [held] = dumpSettings(crate).boards;
      assert.deepEqual([held.shaping, held.gap], [7, 3]);
    }),
  );

  it(
    'carries every bit of every ADC to its trace memory',
    test(async ({ crate, signal }) => {
      assert.deepEqual(await crate.boards[0].adc.check({ patterns: ['checkerboard', 'pn9'], signal }), []);
    }),
  );

  it(
    'takes a test pulse as an event in a run',
    test(async ({ crate }) => {
      const [board] = crate.boards;
      await crate.pulser.select({ [board.slot]: [2, 9] });
      const channels = new Set<number>();
      for await (const batch of crate.acquire({ seconds: 1, settings: settingsFor(board) })) {
        // A run gives a batch as it begins, and one every second, even with no event in it.
        if (!crate.slt.inhibited()) crate.pulser.fire();
        for (const event of batch) channels.add(event.channel);
      }
      assert.ok(channels.has(2) && channels.has(9), `events came on channels ${[...channels]}`);
    }),
  );

  it(
    'has boards that keep step with its clock',
    test(async ({ crate, sleep }) => {
      const leads = () => crate.checkClocks().boards.map(({ ahead }) => ahead);
      const before = leads();
      await sleep(1000);
      assert.deepEqual(leads(), before);
    }),
  );

  it(
    'has firmware that this experiment has qualified',
    hardwareTest(({ crate }) => {
      for (const { slot, firmware } of crate.boards) assert.match(firmware.version, /^2\.1\./, `slot ${slot}`);
    }),
  );

  it(
    'names a stuck ADC bit',
    simTest(async ({ crate, sim }) => {
      const [{ slot, adc }] = crate.boards;
      sim.injectFault('stuckAdcBit', { slot, channel: 5, bit: 9, level: 1 });
      const faults = await adc.check({ patterns: ['checkerboard'] });
      assert.deepEqual(
        faults.map(({ channel, bits }) => ({ channel, bits })),
        [{ channel: 5, bits: [{ bit: 9, reads: 'high' }] }],
      );
    }),
  );

  it(
    'reports a board that is pulled',
    simTest(({ crate, sim }) => {
      const [board] = crate.boards;
      sim.injectFault('boardPulled', { slot: board.slot });
      assert.throws(() => board.health(), { name: 'DeviceError', code: 'lost' });
    }),
  );
});
