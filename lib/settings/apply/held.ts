// The settings that a board holds.
import type { Board } from '../../board/board.js';
import { channelsOf } from '../../board/channels.js';
import { readMany } from '../../board/access.js';
import { probeExtra } from '../../board/extras.js';
import { together } from '../../board/together.js';
import { ALL_CHANNELS, VETO_CHANNELS } from '../../common/geometry.js';
import type { BoardSettings, ChannelSettings } from '../../common/settings.js';
import { inRange, RANGES, shapingRange, THRESHOLD_MAX } from '../limits.js';

/** A channel as its registers show it. A disabled one has no threshold or pixel state of its own. */
export function asHeld(channel: ChannelSettings): ChannelSettings {
  const enabled = channel.enabled && !(channel.threshold === THRESHOLD_MAX && channel.pixel === 'off');
  return enabled ? channel : { ...channel, enabled, threshold: THRESHOLD_MAX, pixel: 'off' };
}

/** A read-write register, whatever its fields. */
export interface Stored {
  readonly address: number;
  store(word: number): void;
}

/** The registers behind a board's settings. */
export function settingRegisters(board: Board): Stored[] {
  const r = board.registers;
  return [
    ...[r.hrControl, r.postTrigTime, r.offset, r.pixelSettings1, r.pixelSettings2, r.hrMeasEnable],
    ...[r.histgrSettings, r.histMeasTime, r.intMask, ...(board.has('energyOffset') ? [r.energyOffset] : [])],
    ...ALL_CHANNELS.flatMap((channel) => [r.threshold(channel), r.gain(channel)]),
    ...[r.runControl, r.control],
  ];
}

/** Values are as found, so `unsetKeys` may be out of range. */
export function readHeld(board: Board): BoardSettings {
  const r = board.registers;
  const fieldsOf = readFields(board, settingRegisters(board));
  const control = fieldsOf(r.control);
  const filter = fieldsOf(r.runControl);
  const { min, binExponent, clearedByUser, stopIfNotCleared } = fieldsOf(r.histgrSettings);
  const seconds = fieldsOf(r.histMeasTime).value;
  const channels = readChannels(board, fieldsOf);
  const wasVeto = board.generation > 1 && filter.runFilter && suitsOnlyVeto(filter.shaping, channels);
  return {
    slot: board.slot,
    shaping: filter.shaping,
    gap: filter.gap,
    postTrigger: fieldsOf(r.postTrigTime).value,
    offset: fieldsOf(r.offset).value,
    fifoOverflow: control.fifoStopsWhenFull ? 'stop' : 'overwrite',
    fifoDepth: control.fifo64 ? 64 : 512,
    hitRatePeriod: fieldsOf(r.hrControl).period,
    filter: control.mode === 'veto' || control.mode === 'bipolar' ? control.mode : wasVeto ? 'veto' : 'trapezoid',
    boxcar: filter.boxcar ?? 0,
    poleZero: filter.poleZero ?? 0,
    energyOffset: board.has('energyOffset') ? fieldsOf(r.energyOffset).value : 0,
    interruptMask: fieldsOf(r.intMask).sources,
    led: !control.ledOff,
    histogram: { min, binExponent, seconds, clear: clearedByUser ? 'user' : 'auto', stopIfNotCleared },
    channels,
  };
}

/** Standby hides the filter, but only a veto board runs with such a shaping, and with the channels off that it lacks. */
function suitsOnlyVeto(shaping: number, channels: ChannelSettings[]): boolean {
  const tooShort = shaping < RANGES.shaping[0];
  return tooShort && channels.every(({ enabled }, channel) => !enabled || VETO_CHANNELS.includes(channel));
}

export function readAllHeld(boards: readonly Board[]): BoardSettings[] {
  probeExtra(boards, 'energyOffset');
  return together(boards, readHeld);
}

type FieldsOf = <Fields>(register: { address: number; decode(word: number): Fields }) => Fields;

function readFields(board: Board, registers: readonly { address: number }[]): FieldsOf {
  const words = new Map(readMany(board.bus, registers).map((word, i) => [registers[i]!.address, word]));
  board.checkPresent();
  return (register) => register.decode(words.get(register.address)!);
}

function readChannels({ registers: r, pixels }: Board, fieldsOf: FieldsOf): ChannelSettings[] {
  const measured = channelsOf(fieldsOf(r.hrMeasEnable).channels);
  return pixels.read().map((pixel, channel) => {
    const [threshold, gain] = [fieldsOf(r.threshold(channel)).value, fieldsOf(r.gain(channel)).value];
    return asHeld({ enabled: true, threshold, gain, hitRate: measured.includes(channel), pixel });
  });
}

const UNSETTABLE = ['shaping', 'gap', 'postTrigger', 'hitRatePeriod', 'boxcar'] as const;
export type UnsetKey = (typeof UNSETTABLE)[number] | 'histogram.seconds';

/** The settings whose registers hold what no settings file could say, as after power-up. */
export function unsetKeys(held: BoardSettings): UnsetKey[] {
  const keys = UNSETTABLE.filter(
    (key) =>
      !inRange(key === 'shaping' ? shapingRange(held.filter) : key, held[key]) ||
      (key === 'gap' && held.shaping === 8 && held.gap),
  );
  return inRange('seconds', held.histogram.seconds) ? keys : [...keys, 'histogram.seconds'];
}

/** Whether a threshold is one that power-up may have left. */
export function isBlank({ threshold }: ChannelSettings): boolean {
  return threshold === 0 || threshold === THRESHOLD_MAX;
}

/**
 * No source gives the power-up values, so: no valid shaping, or no usable threshold on a board whose filter was never
 * started, or which counts no hit rate.
 */
export function neverConfigured(board: Board, { shaping, filter, channels }: BoardSettings): boolean {
  if (!inRange(shapingRange(filter), shaping)) return true;
  if (!channels.every(isBlank)) return false;
  return channels.every(({ enabled, hitRate }) => enabled && !hitRate) || !board.registers.runControl.get('runFilter');
}
