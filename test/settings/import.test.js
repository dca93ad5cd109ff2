import { expect } from 'chai';
import { formatSettings, importSettings, loadSettings } from '#lib/settings/index.js';
import { InputError } from '#lib/common/errors.js';
import { rejection, sharedFile } from '../support/index.js';
import { crateSetup, decoders, headerXml, orcaFile, runInfo } from '../support/records.js';
import { ownFile } from '../support/run-files.js';
import { saved } from '../support/settings.js';

function xmlOf(value) {
  if (Array.isArray(value)) return `<array>${value.map(xmlOf).join('')}</array>`;
  if (typeof value === 'number') return `<integer>${value}</integer>`;
  if (typeof value === 'string') return `<string>${value}</string>`;
  const entries = Object.entries(value).map(([key, item]) => `<key>${key}</key>${xmlOf(item)}`);
  return `<dict>${entries.join('')}</dict>`;
}

const fileWith = (info) => orcaFile([], { xml: headerXml(decoders()).replace(/<plist.*/s, '') + plistOf(info) });
const fileOf = (...Crates) => fileWith({ Crates });
const plistOf = (ObjectInfo) => `<plist version="1.0">${xmlOf({ ObjectInfo })}</plist>\n`;
const ramp = (start) => Array.from({ length: 24 }, (_, channel) => start + channel);
const generic = {
  ...{ 'Class Name': 'ORIpeV4FLTModel', Card: 2, thresholds: ramp(5000), gains: ramp(100), runMode: 0 },
  ...{ triggerEnabledMask: 0xfffffd, hitRateEnabledMask: 1, postTriggerTime: 500, fifoBehaviour: 0 },
  ...{ analogOffset: 1200, hitRateLength: 2, gapLength: 3, filterLength: 6 },
};
const katrin = {
  ...{ ...generic, 'Class Name': 'ORKatrinV4FLTModel', Card: 12, filterShapingLength: 5, filterLength: 32, runMode: 9 },
  ...{ BoxcarLength: 2, energyOffset: 2 ** 32 - 70, fifoBehaviour: 1, FifoLength64: 1 },
  ...{ histEMin: 40, histEBin: 4, histMeasTime: 9, histMode: 1, histClrMode: 1 },
};

async function imported(path, options) {
  const warnings = [];
  const input = await importSettings(path, { ...options, onWarning: (text) => warnings.push(text) });
  return { ...loadSettings(saved(formatSettings(input))), warnings: warnings.join('\n') };
}

describe('importing settings from a run file', () => {
  it("reads every setting of ORCA's two FLT classes", async () => {
    const slt = { 'Class Name': 'ORKatrinV4SLTModel', Card: 11 };
    const { crate, boards, warnings } = await imported(fileOf({ CrateNumber: 1, Cards: [katrin, slt, generic] }));
    expect(crate).to.equal(1);
    expect(boards[0]).to.include({ slot: 2, shaping: 6, gap: 3, postTrigger: 500, offset: 1200, hitRatePeriod: 2 });
    expect(boards[0]).to.include({ fifoOverflow: 'overwrite', filter: 'trapezoid' });
    expect(boards[1]).to.include({ slot: 12, shaping: 5, boxcar: 2, energyOffset: -70, filter: 'bipolar' });
    expect(boards[1]).to.include({ fifoOverflow: 'stop', fifoDepth: 64 });
    const histogram = { min: 40, binExponent: 4, seconds: 9, clear: 'user', stopIfNotCleared: true };
    expect(boards[1].histogram).to.deep.equal(histogram);
    expect(boards[1].channels.slice(0, 2)).to.deep.equal([
      { enabled: true, threshold: 5000, gain: 100, hitRate: true, pixel: 'normal' },
      { enabled: false, threshold: 5001, gain: 101, hitRate: false, pixel: 'normal' },
    ]);
    expect(warnings).to.match(/Slot 12: .*pole-zero[^]*Slot 2: .*filterLength 6/);
    expect(boards.map(({ mode }) => mode)).to.deep.equal(['energy', 'trace']);
  });

  it("reads the SLT's Control word, and warns once for all boards", async () => {
    const slt = { 'Class Name': 'ORKatrinV4SLTModel', Card: 11, ControlReg: 0x4540 };
    const cards = [2, 3, 4].map((Card) => ({ ...katrin, Card, gains: ramp(5000) }));
    const found = await imported(fileOf({ Cards: [...cards, slt] }));
    expect(found.slt).to.deep.equal({ strobe: 'external', inhibits: [2] });
    expect(found.warnings).to.match(/^.*mode was trace.*\nSlots 2-4: .*pole-zero.*\nSlots 2-4: gains .*$/);
  });

  it("reads the boxcar's length by the run's date", async () => {
    const boxcar = async (year, BoxcarLength, CFPGAFirmwareVersion = 0x20010301) => {
      const DataChain = [{ 'Run Control': { startTime: Date.UTC(year, 5) / 1000 } }];
      const Cards = [{ ...katrin, runMode: 3, BoxcarLength, CFPGAFirmwareVersion }];
      const warnings = [];
      const { boards } = await importSettings(fileWith({ DataChain, Crates: [{ Cards }] }), {
        onWarning: (text) => warnings.push(text),
      });
      return [boards[0].boxcar, /December 2018/.test(warnings)];
    };
    expect(await boxcar(2019, 3)).to.deep.equal([3, false]);
    expect(await boxcar(2018, 3)).to.deep.equal([2, true]);
    expect(await boxcar(2018, 7)).to.deep.equal([3, true]);
    expect(await boxcar(2014, 2, 0x20010201)).to.deep.equal(['3 samples', false]);
  });

  it("keeps ORCA's detector maps", async () => {
    const KatrinModel = {
      FPDGeometry: 'kSegmentNumber,kSlot,kChannel\n0,--,--\n17,2,0,1,1,1,1\n18,9,0\n19,2,24\n20,2,0\n',
      VetoGeometry2018: 'kSegmentNumber,kSlot,kChannel\r17,2,3,A,1,1,1\r',
    };
    const { boards } = await imported(fileWith({ KatrinModel, Crates: [{ Cards: [generic] }] }));
    const mapped = boards[0].channels.flatMap(({ segment, group }, channel) =>
      group ? [channel, group, segment] : [],
    );
    expect(mapped).to.deep.equal([0, 'FPD', 17, 3, 'veto', 17]);
  });

  it('names each value that it cannot use', async () => {
    const card = { ...katrin, postTriggerTime: 0, filterShapingLength: 8, gains: ramp(1).slice(1), runMode: 5 };
    const { boards, warnings } = await imported(fileOf({ Cards: [card] }));
    expect(boards[0]).to.include({ postTrigger: 1024, shaping: 8, gap: 0 });
    for (const part of ['postTriggerTime', 'gap of 3', 'gains[23]', 'runMode']) expect(warnings).to.include(part);
  });

  it('asks which of several crates is meant', async () => {
    const path = fileOf({ CrateNumber: 0, Cards: [generic] }, { CrateNumber: 4, Cards: [katrin] });
    expect((await rejection(importSettings(path))).message).to.include('crate 0 and of crate 4. Choose one');
    expect((await rejection(importSettings(path, { crate: 2 }))).message).to.include('not of crate 2');
    expect((await imported(path, { crate: 4 })).boards[0].slot).to.equal(12);
  });

  it('gives back the complete settings of its own files', async () => {
    const boards = [
      {
        slot: 3,
        poleZero: 4,
        led: false,
        channels: {
          2: { enabled: false },
          5: { pixel: 'off' },
          6: { segment: 0, group: 'null', keVPerCount: 1 / 15, keVOffset: -0.25 },
        },
      },
    ];
    const settings = loadSettings({ crate: 6, readout: 'flt', slt: { strobe: 'external' }, boards });
    const path = await ownFile([], { ...runInfo(), crates: [crateSetup(), crateSetup({ settings })] });
    const { warnings, ...found } = await imported(path, { crate: 6 });
    expect(found).to.deep.equal(settings);
    expect(warnings).to.include('simulated');
  });

  it("refuses a real ORCA file of another digitizer's", async function () {
    const path = sharedFile(this, 'orca/samples/l200-p14-r004-cal-20250606T010224Z.orca');
    const error = await rejection(importSettings(path));
    expect(error).to.be.instanceOf(InputError);
    expect(error.message).to.include('no FLT V4 card');
  });

  it('keeps a comment a comment', () => {
    const text = formatSettings({ boards: [{ slot: 1 }] }, ['a\ncrate: 9\r\nreadout: slt']);
    expect(loadSettings(saved(text))).to.deep.equal(loadSettings({ boards: [{ slot: 1 }] }));
  });
});
