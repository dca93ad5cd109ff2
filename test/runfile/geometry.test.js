import { expect } from 'chai';
import { boardSheets } from '#lib/runfile/board-sheets.js';
import { readRunHeader } from '#lib/runfile/read/header.js';
import { loadSettings } from '#lib/settings/index.js';
import { sharedFile } from '../support/index.js';
import { crateSetup, runInfo } from '../support/records.js';
import { ownFile } from '../support/run-files.js';

async function headerOf(...crates) {
  const setups = crates.map((channels, crate) =>
    crateSetup({ settings: loadSettings({ crate, boards: [{ slot: 3, shaping: 5, channels }] }) }),
  );
  return readRunHeader(await ownFile([], { ...runInfo(), crates: setups }));
}

describe('the detector map in a header', () => {
  it("is written for the focal plane and the veto as ORCA's, beside the calibration", async () => {
    const pixel = { segment: 147, group: 'FPD', keVPerCount: 0.0625, keVOffset: -0.5 };
    const header = await headerOf({ 4: pixel, 6: { segment: 1, group: 'Veto' }, 7: { segment: 2, group: '<ü>' } });
    const { FPDGeometry, VetoGeometry2018 } = header.plist.ObjectInfo.KatrinModel;
    const lines = FPDGeometry.trim().split('\n');
    expect(lines[0]).to.match(/^kSegmentNumber,kSlot,kChannel,/);
    expect([lines.length, lines[3], lines[148]]).to.deep.equal([149, '2,--,--,--,--,--,--', '147,3,4,--,--,--,--']);
    expect(VetoGeometry2018).to.include('\n1,3,6,--,--,--,--\n');
    const [sheet] = boardSheets(header);
    expect(sheet.channels[4]).to.include(pixel);
    expect([sheet.channels[7].group, sheet.energyPerCount]).to.deep.equal(['<ü>', 32]);
  });

  it('takes segments without a group for the focal plane, if they fit it', async () => {
    expect((await headerOf([{ segment: 5 }])).plist.ObjectInfo.KatrinModel.FPDGeometry).to.include('\n5,3,0,');
    expect((await headerOf([{ segment: 5 }, { segment: 148 }])).plist.ObjectInfo).not.to.have.property('KatrinModel');
  });

  it('is left out where ORCA would take it for another crate', async () => {
    expect((await headerOf([], [{ segment: 5 }])).plist.ObjectInfo).not.to.have.property('KatrinModel');
  });

  it("is read from ORCA's files", async function () {
    const [{ channels }] = boardSheets(await readRunHeader(sharedFile(this, 'orca/samples/odd-crate.orca')));
    expect(channels[0]).to.include({ segment: 17, group: 'FPD' });
    expect(channels[1]).not.to.have.property('segment');
  });
});
