import { expect } from 'chai';
import { openSoftwareCrate } from '#lib/testing/index.js';

/** Runs `work` on a fresh software crate, by default with one board in slot 3, and allows no violation. */
export async function onSim(scenario, work) {
  const { crate, sim } = await openSoftwareCrate({ boards: [{ slot: 3 }], ...scenario });
  try {
    const result = await work({ crate, sim, board: crate.boards[0] });
    expect(sim.violations()).to.eql([]);
    return result;
  } finally {
    await crate.close();
  }
}

/** Every switch of the model on another reading than its default. */
export const OTHER_READINGS = {
  fifo1Releases: true,
  emptyFifoRepeats: true,
  wideFifoPointers: true,
  eventIdsCountLost: true,
  unreadFifoOverflows: true,
  appendFlagOnBothPages: true,
  triggerFlagOffset: 5,
  traceEndOffset: -1,
  softwareTriggerFiresAll: true,
  softwareTriggerIgnoresInhibit: true,
  interruptsClearOnRead: true,
  hitRateOverflowBit: 31,
  hitRatesHoldWhileInhibited: true,
  hitRatePeriodsFollowSecTimer: true,
  gen1PeriodsAsOrca: true,
  histogramsHoldWhileInhibited: true,
  histogramsNeedStandby: true,
  gainFalls: true,
  dacsLoadThemselves: true,
  dacSettling: 0.02,
  pnInverted: true,
  userWordsLowAligned: true,
  testPulsesSkipWordZero: true,
  secondsUnlatched: true,
  countersRunWhileInhibited: true,
  sltWordsUnnumbered: true,
  powerUpZeros: true,
  emptySlot: 0xffffffff,
  absentRegister: 0x1f000000,
};

/** Declares a test once for the model's default readings, and once for the others. */
export function itOnBothReadings(title, work, scenario = {}) {
  it(title, () => onSim(scenario, work));
  it(`${title}, on the other readings`, () => onSim({ ...scenario, readings: OTHER_READINGS }, work));
}

/** Calls `work` once while a run is taking data. */
export async function duringRun(crate, work) {
  const run = crate.acquire({ seconds: 3 })[Symbol.asyncIterator]();
  try {
    do await run.next();
    while (crate.slt.inhibited());
    expect(crate.takingData).to.equal(true);
    await work();
  } finally {
    await run.return();
  }
}
