// Single events and traces, outside a run. Manual, sections 11 and 12.
import { isDeepStrictEqual } from 'node:util';
import { poll, type Abortable } from '../bus/poll.js';
import { withCleanup, type Mutex } from '../common/async.js';
import { DeviceError } from '../common/errors.js';
import { ALL_CHANNELS } from '../common/geometry.js';
import type { PixelState } from '../common/settings.js';
import { slt } from '../registers/slt.js';
import type { BoardAccess } from './access.js';
import { channelsOf, maskOf } from './channels.js';
import { EventFifo, Hit } from './event-fifo.js';
import { DISABLED, type Filter, type FilterValues } from './filter.js';
import type { Pixels } from './pixels.js';
import { SAMPLE_VALUE, TraceReader } from './traces.js';

/** The crate's inhibit, while it is borrowed. Each call waits for a second strobe only if the inhibit has to move. */
export interface InhibitLoan {
  /** Before boards are set up. */
  hold(options?: Abortable): Promise<void>;
  /** Before they are to trigger. */
  lift(options?: Abortable): Promise<void>;
}

/** What a capture needs of a crate. */
export interface CapturingCrate {
  readonly inhibit: { borrow<T>(work: (inhibit: InhibitLoan) => Promise<T>): Promise<T> };
  readonly foreignRun: { ruleOut(options?: Abortable & { brief?: boolean }): Promise<void> };
}

/** What a capture needs of a board. */
export interface Capturable extends BoardAccess {
  readonly filter: Filter;
  readonly pixels: Pixels;
  readonly captures: Mutex;
  readonly backplane: CapturingCrate;
  setMode(mode: 'standby' | 'run', options?: Abortable): Promise<void>;
  softwareTrigger(): void;
}

/** One channel's part of an event. */
export type CapturedHit = Record<Exclude<keyof typeof Hit, 'flags' | 'trace' | 'words'>, number>;

/** 2048 values in time order, by channel. A channel that did not answer the trigger is left out. */
export type Traces = Map<number, Uint16Array>;

/** Above any energy, yet not the threshold that marks a channel as disabled. */
export const NEVER = 0xffffe;
export const POST_TRIGGER = 1024;
/** A page holds no stale sample after 103 us. */
const FILL_MS = 1;
const EVENT_MS = 20;
const TRIES = 3;

const fifos = new WeakMap<Capturable, EventFifo>();

/** A trace of each channel, through the software trigger. The board is left as it was, with its FIFO empty. */
export function capture(board: Capturable, channels: readonly number[], { signal }: Abortable = {}): Promise<Traces> {
  return whileArmed(board, channels, () => takeTraces(board, { signal }), { signal });
}

/** Arms the board under the inhibit, runs `work` with that lifted, and then puts both back. */
export async function whileArmed<T>(
  board: Capturable,
  channels: readonly number[],
  work: () => Promise<T>,
  { signal }: Abortable = {},
): Promise<T> {
  maskOf(channels);
  board.checkNoRun();
  signal?.throwIfAborted();
  await board.backplane.foreignRun.ruleOut({ signal });
  const lifted = (inhibit: InhibitLoan): Promise<T> => inhibit.lift({ signal }).then(work);
  const armed = async (inhibit: InhibitLoan): Promise<T> => {
    if (isArmed(board, channels)) {
      return withCleanup(
        () => clearEvents(board, { signal }).then(() => lifted(inhibit)),
        () => clearEvents(board),
      );
    }
    await inhibit.hold({ signal });
    const putBack = remember(board);
    return withCleanup(
      () => arm(board, channels, NEVER, { signal }).then(() => lifted(inhibit)),
      () => withCleanup(() => inhibit.hold(), putBack),
    );
  };
  return board.captures.run(() => board.backplane.inhibit.borrow(armed));
}

/** Puts the board in run mode, with its FIFO empty and only these channels able to trigger, above `threshold`. */
export async function arm(
  board: Capturable,
  channels: readonly number[],
  threshold: number,
  { signal }: Abortable = {},
): Promise<void> {
  const { registers, filter } = board;
  await board.setMode('standby', { signal });
  registers.postTrigTime.update({ value: POST_TRIGGER });
  board.pixels.set(pixelsFor(channels));
  filter.setThresholds(thresholdsFor(channels, threshold));
  const { shaping, gap } = filter.read();
  // A board that was never set up holds no valid filter.
  await filter.set(isValid({ shaping, gap }) ? { shaping, gap } : { shaping: 6, gap: 0 }, { signal });
  await board.setMode('run', { signal });
  await clearEvents(board, { signal });
}

/** Whether a capture of these channels has nothing to set up. */
function isArmed({ registers, filter, pixels }: Capturable, channels: readonly number[]): boolean {
  const { mode, standby } = registers.control.fields();
  if (mode !== 'run' || standby) return false;
  const { storeData, runAdc, runFilter, runTrigger, ...values } = registers.runControl.fields();
  return isDeepStrictEqual(
    [
      storeData && runAdc && runFilter && runTrigger && isValid(values),
      registers.postTrigTime.get('value'),
      pixels.read(),
      filter.thresholds(),
    ],
    [true, POST_TRIGGER, pixelsFor(channels), thresholdsFor(channels, NEVER)],
  );
}

const isValid = ({ shaping, gap }: FilterValues): boolean =>
  shaping >= 2 && shaping <= 8 && gap <= (shaping === 8 ? 0 : 7);

const pixelsFor = (channels: readonly number[]): PixelState[] =>
  ALL_CHANNELS.map((channel) => (channels.includes(channel) ? 'normal' : 'off'));

const thresholdsFor = (channels: readonly number[], threshold: number): number[] =>
  ALL_CHANNELS.map((channel) => (channels.includes(channel) ? threshold : DISABLED));

/** Empties the FIFO and the pages, and waits until the pages hold fresh samples. */
export async function clearEvents(board: Capturable, { signal }: Abortable = {}): Promise<void> {
  board.registers.command.strobe('resetFifo', 'resetPages');
  await board.idle({ signal });
  await board.bus.clock.sleep(FILL_MS, signal);
}

/** Empties the FIFO, asking its status before each entry. */
export function takeHits(board: Capturable): CapturedHit[] {
  const fifo = fifoOf(board);
  fifo.begin();
  while (fifo.entries < fifo.depth && hasEvent(board)) fifo.take(1);
  board.checkPresent();
  return hitsOf(fifo);
}

/** Triggers an armed board, and reads a trace of each channel that is not switched off. */
export async function takeTraces(board: Capturable, { signal }: Abortable = {}): Promise<Traces> {
  const reader = new TraceReader(board, POST_TRIGGER);
  const wanted = channelsOf(~board.registers.pixelSettings2.get('channels'));
  for (let tries = 0; tries < TRIES; tries++) {
    await board.bus.clock.sleep(FILL_MS, signal);
    board.softwareTrigger();
    if (!(await poll(board.bus.clock, () => hasEvent(board), EVENT_MS, signal))) break;
    board.bus.clock.pause(reader.completeAfterMs);
    const traces = readEntry(board, reader, wanted);
    if (traces && !hasEvent(board)) return traces;
    await clearEvents(board, { signal });
  }
  const cure = 'Run `fltv4 selftest` to find out why.';
  throw new DeviceError('fault', `The software trigger gives no single event in slot ${board.slot}. ${cure}`);
}

export function hasEvent(board: Capturable): boolean {
  const { eventFifoStat } = board.registers;
  return !eventFifoStat.decode(board.trust(eventFifoStat.read())).empty;
}

/** Undefined where the traces span a second strobe. */
function readEntry(board: Capturable, reader: TraceReader, wanted: number[]): Traces | undefined {
  const fifo = fifoOf(board);
  fifo.begin();
  fifo.open();
  const hits = hitsOf(fifo).filter(({ channel }) => wanted.includes(channel));
  const traces: Traces = new Map();
  const selected = board.bus.read(slt.pageSelect.offset);
  for (const { channel, page, subseconds } of hits) {
    reader.read(channel, page, subseconds);
    traces.set(
      channel,
      reader.samples.map((sample) => sample & SAMPLE_VALUE),
    );
  }
  fifo.close();
  board.checkPresent();
  board.bus.write(slt.pageSelect.offset, selected);
  return hits.some(({ subseconds }) => reader.spansStrobe(subseconds)) ? undefined : traces;
}

export function fifoOf(board: Capturable): EventFifo {
  if (!fifos.has(board)) fifos.set(board, new EventFifo(board, 512));
  return fifos.get(board)!;
}

export function hitsOf({ hits, count }: EventFifo): CapturedHit[] {
  return Array.from({ length: count }, (_, i) => {
    const hit = hits.subarray(i * Hit.words);
    return {
      entry: hit[Hit.entry]!,
      channel: hit[Hit.channel]!,
      channelMap: hit[Hit.channelMap]!,
      seconds: hit[Hit.seconds]!,
      subseconds: hit[Hit.subseconds]!,
      precision: hit[Hit.precision]!,
      page: hit[Hit.page]!,
      energy: hit[Hit.energy]!,
      eventId: hit[Hit.eventId]!,
    };
  });
}

/** Returns the way back from `arm`. */
function remember(board: Capturable): () => Promise<void> {
  const { control, runControl, postTrigTime, pixelSettings1, pixelSettings2 } = board.registers;
  const saved = [postTrigTime, pixelSettings1, pixelSettings2, runControl, control].map((register) => {
    return { register, word: register.read() };
  });
  const thresholds = board.filter.thresholds();
  return async () => {
    await board.setMode('standby');
    board.registers.command.strobe('resetFifo', 'resetPages');
    await board.idle();
    board.filter.setThresholds(thresholds);
    for (const { register, word } of saved) {
      if (register.read() !== word) register.store(word);
      await board.idle();
    }
  };
}
