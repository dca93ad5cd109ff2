// The names by which a header describes its records.
import { DataId, ENERGY_WORDS, FileOnlyId } from './records.js';
import { RUN_WORDS } from './run-records.js';

/** The key of this package's own entries in a header. */
export const OWN_KEY = 'fltv4';
/** Rises only with a change that an older reader would misread. New keys, notes and records need none. */
export const FORMAT_VERSION = 1;

export const FLT_CLASS = 'ORKatrinV4FLTModel';
export const SLT_CLASS = 'ORKatrinV4SLTModel';
const VARIABLE = -1;

export const RECORD_TYPES = [
  [DataId.run, 'ORRunModel', 'Run', 'ORRunDecoderForRun', RUN_WORDS],
  [DataId.energy, FLT_CLASS, 'KatrinV4FLTEnergy', 'ORKatrinV4FLTDecoderForEnergy', ENERGY_WORDS],
  [DataId.hitRate, FLT_CLASS, 'KatrinV4FLTHitRate', 'ORKatrinV4FLTDecoderForHitRate', VARIABLE],
  [DataId.waveform, FLT_CLASS, 'KatrinV4FLTWaveForm', 'ORKatrinV4FLTDecoderForWaveForm', VARIABLE],
  [DataId.histogram, FLT_CLASS, 'KatrinV4FLTHistogram', 'ORKatrinV4FLTDecoderForHistogram', VARIABLE],
  [DataId.sltEnergy, SLT_CLASS, 'KatrinV4SLTEnergy', 'ORKatrinV4SLTDecoderForEnergy', VARIABLE],
  [DataId.sltEvent, SLT_CLASS, 'KatrinV4SLTEvent', 'ORKatrinV4SLTDecoderForEvent', 5],
  [DataId.note, OWN_KEY, 'Note', 'Fltv4DecoderForNote', VARIABLE],
].map(([id, owner, name, decoder, length]) => ({ id, owner, name, decoder, length })) as {
  id: number;
  owner: string;
  name: string;
  decoder: string;
  length: number;
}[];

/** The `DataId` of the records that a decoder reads. ORCA's generic FLT class has the layouts of the KATRIN one. */
export function ownIdOf(decoder: string): number | undefined {
  if (decoder === 'ORKatrinV4SLTDecoderForEventFifo') return FileOnlyId.sltFifo;
  const katrin = decoder.replace(/^ORIpeV4FLT/, 'ORKatrinV4FLT');
  return RECORD_TYPES.find((type) => type.decoder === katrin)?.id;
}
