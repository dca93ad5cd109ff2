// Makes the header record of a run file.
import { gzipSync } from 'node:zlib';
import { build, type PlistValue } from 'plist';
import { InputError } from '../../common/errors.js';
import { modeOf, type CrateSetup, type RunInfo } from '../../common/run.js';
import type { BoardSettings, ChannelSettings } from '../../common/settings.js';
import { FLT_CLASS, FORMAT_VERSION, OWN_KEY, RECORD_TYPES, SLT_CLASS } from './dictionary.js';
import { geometryOf } from './geometry.js';
import { LENGTH_MASK, SLT_STATION } from './records.js';

type Dict = Record<string, PlistValue>;

/** Where a header stands among the sub-runs. */
export interface SubRunPlace {
  subRun: number;
  /** That sub-run has ended, and the next has not begun. */
  between: boolean;
  /** The crate's clock at the last boundary. */
  second?: number;
  values?: Record<string, unknown>;
}

const APPLE_EPOCH = Date.UTC(2001, 0, 1) / 1000;
/** ORCA's energy mode for each filter. The one with traces follows it. */
const ENERGY_MODE = { trapezoid: 0, veto: 3, bipolar: 8 };
const HISTOGRAM_MODE = 2;

function mask(channels: ChannelSettings[], key: 'enabled' | 'hitRate'): number {
  return channels.reduce((bits, channel, n) => bits | (Number(channel[key]) << n), 0);
}

function describeBoard(board: BoardSettings, setup: CrateSetup): Dict {
  const mode = modeOf(setup, board);
  const versions = setup.firmware.find(({ slot }) => slot === board.slot);
  return {
    'Class Name': FLT_CLASS,
    Card: board.slot,
    runMode: mode === 'histogram' ? HISTOGRAM_MODE : ENERGY_MODE[board.filter] + Number(mode === 'trace'),
    thresholds: board.channels.map((channel) => channel.threshold),
    gains: board.channels.map((channel) => channel.gain),
    triggerEnabledMask: mask(board.channels, 'enabled'),
    hitRateEnabledMask: mask(board.channels, 'hitRate'),
    filterShapingLength: board.shaping,
    filterLength: 2 ** board.shaping,
    gapLength: board.gap,
    BoxcarLength: board.boxcar,
    postTriggerTime: board.postTrigger,
    hitRateLength: board.hitRatePeriod,
    analogOffset: board.offset,
    energyOffset: board.energyOffset,
    fifoBehaviour: Number(board.fifoOverflow === 'stop' && mode !== 'histogram'),
    FifoLength64: Number(board.fifoDepth === 64),
    histEMin: board.histogram.min,
    histEBin: board.histogram.binExponent,
    histMeasTime: board.histogram.seconds,
    histMode: Number(board.histogram.stopIfNotCleared),
    histClrMode: Number(board.histogram.clear === 'user'),
    shipSumHistogram: 0,
    // OrcaRoot holds integers in 32 signed bits.
    ...(versions && { CFPGAFirmwareVersion: versions.version | 0, FPGA8FirmwareVersion: versions.pVersion | 0 }),
  };
}

function describeCrate(setup: CrateSetup): Dict {
  const slt = {
    'Class Name': SLT_CLASS,
    Card: SLT_STATION,
    FPGAVersion: setup.sltRevision | 0,
    ...(setup.sltControl !== undefined && { ControlReg: setup.sltControl | 0 }),
  };
  return {
    ClassName: 'ORIpeV4CrateModel',
    CrateNumber: setup.settings.crate,
    FirstSlot: 0,
    Cards: [...setup.settings.boards.map((board) => describeBoard(board, setup)), slt],
  };
}

function describeRecords(): Dict {
  const owners: Record<string, Dict> = {};
  for (const { id, owner, name, decoder, length } of RECORD_TYPES) {
    (owners[owner] ??= {})[name] = { dataId: id, decoder, length, variable: length < 0 };
  }
  return owners;
}

function describeRun(info: RunInfo, subRun: number, own: Dict): Dict {
  const runControl = {
    'Class Name': 'ORRunModel',
    RunNumber: info.runNumber,
    SubRunNumber: subRun,
    runType: 0,
    startTime: info.startTime,
    refTime: info.startTime - APPLE_EPOCH,
    quickStart: false,
    remoteControl: false,
  };
  return {
    'Document Info': { dataVersion: 3, OrcaVersion: OWN_KEY, date: new Date(info.startTime * 1000).toISOString() },
    ObjectInfo: {
      DataChain: [{ 'Run Control': runControl }],
      Crates: info.crates.map(describeCrate),
      ...geometryOf(info),
    },
    dataDescription: describeRecords(),
    [OWN_KEY]: { FormatVersion: FORMAT_VERSION, Simulated: info.crates.some((crate) => crate.simulated), ...own },
  };
}

/** OrcaRoot needs a line for each element. Padding is newlines, as ORCA's readers disagree about zeros. */
function frame(plist: Dict): Uint32Array | undefined {
  const xml = build(plist, { indent: '' }).replace(
    /(?<=refTime<\/key>\n)<integer>(-?\d+)<\/integer>/,
    '<real>$1</real>',
  );
  const record = new Uint32Array(2 + Math.ceil((xml.length + 1) / 4));
  record.set([record.length, 4 * (record.length - 2)]);
  Buffer.from(record.buffer, 8).fill('\n').write(xml, 'ascii');
  return record.length <= LENGTH_MASK ? record : undefined;
}

/** ORCA reads the header as ASCII. */
function asciiJson(value: unknown): string {
  return JSON.stringify(value).replace(/[^ -~]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** `part` counts the files of a run that rolls over, from 0. */
export function headerRecord(info: RunInfo, part: number, place?: SubRunPlace): Uint32Array {
  const { subRun = 0, between, second, values } = place ?? {};
  const own = {
    Part: part,
    ...(between && { BetweenSubRuns: true }),
    ...(!between && second !== undefined && { SubRunSecond: second | 0 }),
  };
  const withValues = { ...own, ...(values && { SubRunValues: asciiJson(values) }) };
  const json = asciiJson(info);
  // A header holds 1 MiB, which is too little for the plain text from about nine full crates on.
  const zipped = (): Dict => ({ RunInfoGzip: gzipSync(json).toString('base64') });
  const record =
    frame(describeRun(info, subRun, { ...withValues, RunInfo: json })) ??
    frame(describeRun(info, subRun, { ...withValues, ...zipped() })) ??
    // The notes have the values too.
    frame(describeRun(info, subRun, { ...own, ...zipped() }));
  if (!record)
    throw new InputError('The settings do not fit the 1 MiB header of a run file. Use fewer crates in a file.');
  return record;
}
