// A crate control script: checks every board, sets its filter, thresholds and DACs, and prints the hit rates.
//
//   npx tsx examples/crate-control.ts [DEVICE]
import { openCrate } from 'fltv4';

const SHAPING = 7;
const THRESHOLD_ADC_COUNTS = 130;

const crate = await openCrate(process.argv[2]);
try {
  await crate.slt.inhibit();

  for (const board of crate.boards) {
    const { problems } = board.health();
    console.log(`Slot ${board.slot}: firmware ${board.firmware.version}, ${problems.join('; ') || 'healthy'}`);

    await board.setMode('standby');
    await board.filter.set({ shaping: SHAPING, gap: 7 });
    // The filter sums 2^shaping samples, so thresholds scale with it.
    board.filter.setThresholds(THRESHOLD_ADC_COUNTS * 2 ** SHAPING);
    board.hitRates.set({ period: 1, channels: [0, 1, 2, 3] });
    // Every register is there too, by its fields.
    board.registers.control.modify({ ledOff: false });
  }

  // One load for the whole crate, so that all DACs settle together.
  await crate.loadAnalog(Object.fromEntries(crate.boards.map(({ slot }) => [slot, { offset: 0x800, gains: 0x800 }])));

  // Count for one second. The inhibit moves only at a second strobe, and both calls wait for theirs.
  for (const board of crate.boards) await board.setMode('run');
  await crate.slt.release();
  await crate.slt.inhibit();

  for (const board of crate.boards) {
    const rates = board.hitRates.read().map(({ channel, rate }) => `channel ${channel}: ${rate} Hz`);
    console.log(`Slot ${board.slot}: ${rates.join(', ')}`);
    await board.setMode('standby');
  }
} finally {
  await crate.close();
}
