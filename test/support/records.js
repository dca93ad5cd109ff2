// Builds ORCA records and files word by word, from the format's description and with no code of lib/.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './index.js';

export const T0 = 1_700_000_000;
export const IDS = { run: 1, energy: 2, hitRate: 3, waveform: 4, histogram: 5, sltEnergy: 6, sltEvent: 7, note: 8 };

export const record = (id, body) => [id * 2 ** 18 + body.length + 1, ...body];
export const extended = ([word0, ...body]) => [word0 - (word0 % 2 ** 18), body.length + 2, ...body];
export const withId = (id, [, ...body]) => record(id, body);
export const words = (...records) => Uint32Array.from(records.flat());
const place = ({ crate = 1, slot = 3, channel = 0 }) => (crate << 21) | (slot << 16) | (channel << 8);

function eventBody(event) {
  const { channel = 0, seconds = T0, subseconds = 0, precision = 0, energy = 0, eventId = 0, flags = 0 } = event;
  const word5 = ((flags & 15) << 28) | ((flags >> 4) << 18) | (1 << 24) | (precision << 16);
  return [place(event), seconds, subseconds, event.channelMap ?? 1 << channel, word5, (eventId << 20) | energy];
}

export const energyRecord = (event = {}) => record(IDS.energy, eventBody(event));

export function waveformRecord(event, samples, { start = 0, postTrigger = 0 } = {}) {
  const pairs = Array.from({ length: 1024 }, (_, i) => samples[2 * i] | (samples[2 * i + 1] << 16));
  return record(IDS.waveform, [...eventBody(event), (start << 8) | 2, postTrigger, ...pairs]);
}

export function sltRecord(crate, events) {
  const entries = events.flatMap((event) => {
    const { slot = 3, channel = 0, seconds = T0, subseconds = 0, precision = 0, energy = 0, eventId = 0 } = event;
    const { multiplicity = 1, peakTime = 0, peakHeight = 0, valleyTime = 0, valleyDepth = 0 } = event;
    return [
      (precision << 28) | (subseconds << 3) | (seconds >>> 29),
      seconds % 2 ** 29,
      (slot << 24) | (channel << 19) | (multiplicity << 14) | eventId,
      (peakTime << 16) | peakHeight,
      (valleyTime << 16) | ((4096 - valleyDepth) % 4096),
      energy,
    ].map((word, i) => word + (i + 1) * 2 ** 29);
  });
  return record(IDS.sltEnergy, [place({ crate, slot: 21 }), 0, 0, ...entries]);
}

/** `counts` is by channel. `wide` makes a word of the second block from a count. */
export function hitRateRecord({ second = T0, gate = 1, version = 1, wide, ...where }, counts) {
  const entries = Object.entries(counts);
  const first = entries.map(([channel, count]) => (channel << 20) | (count > 65535 ? 65536 : 0) | (count % 65536));
  const rates = version ? entries.map(([, count]) => (wide ? wide(count) : Math.floor(count / gate))) : [];
  const word1 = place(where) | (version ? (entries.length << 8) | 1 : 0);
  return record(IDS.hitRate, [word1, second, gate, 0, ...first, ...rates]);
}

export function histogramRecord(
  { second = T0, duration = 1, min = 0, binExponent = 7, info = 0, first = 0, ...where },
  bins,
) {
  const head = [second, duration, first, first + bins.length - 1, bins.length, 2048, binExponent, min, 1, info];
  return record(IDS.histogram, [place(where), ...head, ...bins]);
}

/** 2048 bins, from the few that are not empty. */
export const bins = (filled) => Object.assign(Array(2048).fill(0), filled);

function textWords(text, padding = -Buffer.byteLength(text) & 3) {
  const bytes = Buffer.concat([Buffer.from(text), Buffer.alloc(padding)]);
  return Array.from({ length: bytes.length / 4 }, (_, i) => bytes.readUInt32LE(4 * i));
}

export function noteRecord(note) {
  const text = JSON.stringify(note);
  return record(IDS.note, [Buffer.byteLength(text), ...textWords(text)]);
}

export function statusRecord(second, { boards = [{}], ...more } = {}) {
  const state = {
    crate: 1,
    second,
    completeBefore: second,
    bufferFill: 0,
    events: 0,
    lost: 0,
    lostIsLowerBound: false,
  };
  const filled = boards.map((board) => ({ slot: 3, fifoFill: 0, events: 0, lost: 0, problems: [], ...board }));
  return noteRecord({ type: 'status', ...state, ...more, boards: filled });
}

export function summaryRecord(more = {}, crate = 1) {
  const flags = { traceLost: 0, pageUncertain: 0, spansStrobe: 0, staleStart: 0, pileUp: 0, fifoFault: 0 };
  const counts = { events: 0, lost: 0, doubtful: 0, traces: 0, histograms: 0, seconds: 1, busReads: 0, busWrites: 0 };
  const rest = { lostIsLowerBound: false, simulated: true, mode: 'energy', readout: 'flt', startSecond: T0 };
  return noteRecord({
    type: 'summary',
    crate,
    summary: { ...counts, flags, ...rest, boards: [], warnings: [], ...more },
  });
}

export function boardSettings(slot, more = {}) {
  return {
    ...{ slot, shaping: 6, gap: 7, postTrigger: 1024, offset: 2048, fifoOverflow: 'stop', fifoDepth: 512 },
    ...{ hitRatePeriod: 0, filter: 'trapezoid', boxcar: 0, poleZero: 0, energyOffset: 0, interruptMask: 0, led: true },
    histogram: { min: 0, binExponent: 7, seconds: 1, clear: 'auto', stopIfNotCleared: false },
    channels: Array.from({ length: 24 }, (_, n) => {
      return { enabled: n !== 8, threshold: 2500 + n, gain: 2048, hitRate: true, pixel: 'normal' };
    }),
    ...more,
  };
}

export function crateSetup({ crate = 1, boards = [boardSettings(3)], ...more } = {}) {
  const firmware = boards.map(({ slot }) => ({ slot, version: 0x20010301, pVersion: 0x20010302 }));
  const setup = { device: 'sim', simulated: true, mode: 'trace', readout: 'flt', sltRevision: 0x3010004 };
  return { ...setup, settings: { crate, boards }, firmware, ...more };
}

export const runInfo = (setup) => ({ runNumber: 7, startTime: T0, crates: [crateSetup(setup)] });

export const runStart = record(IDS.run, [0x21, 42, T0]);
export const runStop = record(IDS.run, [0, 42, T0]);

export function decoders(family = 'Katrin') {
  const flt = `OR${family}V4FLTDecoderFor`;
  const slt = 'ORKatrinV4SLTDecoderFor';
  const names = ['ORRunDecoderForRun', ...['Energy', 'HitRate', 'WaveForm', 'Histogram'].map((kind) => flt + kind)];
  const all = [...names, `${slt}Energy`, `${slt}Event`, 'Fltv4DecoderForNote'];
  return Object.fromEntries(all.map((name, i) => [name, (i + 1) * 2 ** 18]));
}

/** A header's text. `dataIds` is by decoder, and `more` is XML for the top dict. */
export function headerXml(dataIds = decoders(), more = '') {
  const entries = Object.entries(dataIds).map(
    ([decoder, id]) =>
      `<key>R${id}</key><dict><key>dataId</key><integer>${id}</integer><key>decoder</key><string>${decoder}</string></dict>`,
  );
  const description = `<key>dataDescription</key><dict><key>Model</key><dict>${entries.join('\n')}</dict></dict>`;
  return `<?xml version="1.0" encoding="UTF-8"?>\n<plist version="1.0"><dict>${description}${more}</dict></plist>\n`;
}

/** The bytes of a file. A string among the parts is a header's text, which is padded as ORCA pads it. */
export function fileBytes(parts, { bigEndian = false } = {}) {
  const numbers = (list) => (bigEndian ? Buffer.from(words(list).buffer).swap32() : Buffer.from(words(list).buffer));
  return Buffer.concat(
    parts.flatMap((part) => {
      if (typeof part !== 'string') return Buffer.isBuffer(part) ? part : numbers(part);
      const text = Buffer.from(part);
      const padding = 4 - (text.length % 4);
      return [numbers([2 + (text.length + padding) / 4, text.length]), text, Buffer.alloc(padding)];
    }),
  );
}

export function saveBytes(bytes) {
  const path = join(scratch(), 'run.orca');
  writeFileSync(path, bytes);
  return path;
}

/** A whole file as ORCA writes it. */
export const orcaFile = (records, { xml = headerXml(), ...options } = {}) =>
  saveBytes(fileBytes([xml, runStart, ...records, runStop], options));
