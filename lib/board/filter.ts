import type { Abortable } from '../bus/poll.js';
import { checkInteger, DeviceError, InputError } from '../common/errors.js';
import { ALL_CHANNELS } from '../common/geometry.js';
import { readMany, type BoardAccess } from './access.js';
import { channelEntries, type PerChannel } from './channels.js';
import type { Pixels } from './pixels.js';
import { allIdle, changeAndWait, together } from './together.js';

export interface FilterValues {
  /** The filter integrates 2^shaping samples, so thresholds and energies scale with it. */
  shaping: number;
  gap: number;
  /** From generation 2. */
  poleZero?: number | undefined;
  /** The veto filter's length: boxcar + 1 samples in generation 2 (0 to 3), and 2^boxcar in generation 3 (0 to 4). */
  boxcar?: number | undefined;
}

/** With the pixel state `off`, this threshold marks a channel as disabled. */
export const DISABLED = 0xfffff;

/** The trapezoidal filter and the trigger thresholds. */
export class Filter {
  /** @internal */
  constructor(
    private readonly board: BoardAccess,
    private readonly pixels: Pixels,
  ) {}

  read(): FilterValues {
    return readFilter(this.board);
  }

  /** Manual, section 9. Also starts the ADCs, the trace memory, the filter and the trigger. */
  set(values: FilterValues, options?: Abortable): Promise<void> {
    return setFilters([{ board: this.board, values }], options);
  }

  /** By channel, in filter units. */
  thresholds(): number[] {
    const registers = ALL_CHANNELS.map((channel) => this.board.registers.threshold(channel));
    const words = readMany(this.board.bus, registers);
    this.board.checkPresent();
    return words.map((word, channel) => registers[channel]!.decode(word).value);
  }

  /** Writes those that differ, and reads back. One number for all leaves the disabled channels disabled. */
  setThresholds(thresholds: PerChannel<number>): void {
    const { threshold } = this.board.registers;
    let wanted = channelEntries(thresholds);
    for (const [channel, value] of wanted) threshold(channel).encode({ value: value ?? NaN });
    this.board.checkNoRun();
    const before = this.thresholds();
    if (typeof thresholds === 'number' && before.includes(DISABLED)) {
      const states = this.pixels.read();
      wanted = wanted.filter(([channel]) => before[channel] !== DISABLED || states[channel] !== 'off');
    }
    for (const [channel, value] of wanted) if (before[channel] !== value) threshold(channel).write(value);
    const after = this.thresholds();
    for (const [channel, value] of wanted) {
      if (after[channel] === value) continue;
      const what = `The threshold of slot ${this.board.slot}, channel ${channel}`;
      throw new DeviceError('fault', `${what} reads back as ${after[channel]} after writing ${value}.`);
    }
  }
}

function readFilter(board: BoardAccess): FilterValues {
  const { runControl } = board.registers;
  const { shaping, gap, poleZero, boxcar } = runControl.decode(board.trust(runControl.read()));
  return board.generation === 1 ? { shaping, gap } : { shaping, gap, poleZero, boxcar };
}

interface FilterRequest {
  board: BoardAccess;
  values: FilterValues;
}

/** `Filter.set` for several boards of one crate. */
export async function setFilters(requests: readonly FilterRequest[], options?: Abortable): Promise<void> {
  const changes = requests.map((request) => ({ board: request.board, fields: runControlFor(request) }));
  for (const { board } of requests) board.checkNoRun();
  await allIdle(requests, options);
  await changeAndWait(changes, ({ board, fields }) => board.registers.runControl.update(fields), options);
  together(requests, verify);
}

type RunControlFields = Parameters<BoardAccess['registers']['runControl']['update']>[0];

function runControlFor({ board, values: { shaping, gap, poleZero, boxcar } }: FilterRequest): RunControlFields {
  const fields = {
    shaping: shaping ?? NaN,
    gap: gap ?? NaN,
    poleZero,
    boxcar,
    nFold: board.generation === 1 ? undefined : 1,
    storeData: true,
    runAdc: true,
    runFilter: true,
    runTrigger: true,
  };
  // Only the veto filter may be shorter.
  if (boxcar === undefined) checkInteger('RunControl.shaping', shaping, 2, 8);
  board.registers.runControl.encode(fields);
  if (shaping === 8 && gap > 0) {
    throw new InputError(`Shaping 8 fills the filter's delay line, so the gap must be 0, not ${gap}.`);
  }
  return fields;
}

function verify({ board, values }: FilterRequest): void {
  const found = readFilter(board);
  for (const name of ['shaping', 'gap', 'poleZero', 'boxcar'] as const) {
    if (values[name] === undefined || found[name] === values[name]) continue;
    const what = `The setting ${name} of slot ${board.slot} reads back as ${found[name]} after writing ${values[name]}.`;
    throw new DeviceError('fault', `${what} The firmware may lack it; if not, run fltv4 selftest.`);
  }
}
