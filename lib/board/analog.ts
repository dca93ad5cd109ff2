import type { Bus } from '../bus/bus.js';
import type { Abortable } from '../bus/poll.js';
import { Mutex } from '../common/async.js';
import { checkInteger, DeviceError } from '../common/errors.js';
import { ALL_CHANNELS } from '../common/geometry.js';
import { readMany, type BoardAccess } from './access.js';
import { channelEntries, type PerChannel } from './channels.js';
import { allIdle, together } from './together.js';

/** DAC codes from 0 to 4095. What is left out keeps its value. */
export interface AnalogValues {
  offset?: number | undefined;
  gains?: PerChannel<number> | undefined;
}

export interface LoadOptions extends Abortable {
  /** Waited after the busy flag clears, which ORCA found too early to trust. The default is 30. */
  settleMs?: number | undefined;
}

interface DacWord {
  register: BoardAccess['registers']['offset'];
  name: string;
  value: number;
}

interface Load {
  board: BoardAccess;
  words: DacWord[];
}

/** The gain and offset DACs of the analog board. */
export class Analog {
  /** @internal */
  constructor(private readonly board: BoardAccess) {}

  read(): { offset: number; gains: number[] } {
    const { offset, gain } = this.board.registers;
    const words = readMany(this.board.bus, [offset, ...ALL_CHANNELS.map((channel) => gain(channel))]);
    this.board.checkPresent();
    const [first, ...gains] = words.map((word) => offset.decode(word).value);
    return { offset: first!, gains };
  }

  /** Writes the values, loads all 25 DACs, waits for them to settle and reads back. */
  load(values: AnalogValues, options?: LoadOptions): Promise<void> {
    return loadDacs([{ board: this.board, values }], options);
  }
}

const chains = new WeakMap<Bus, Mutex>();

/** Loads the DACs of several boards of one crate side by side, so that they settle together. */
export async function loadDacs(
  requests: readonly { board: BoardAccess; values: AnalogValues }[],
  { signal, settleMs = 30 }: LoadOptions = {},
): Promise<void> {
  checkInteger('settleMs', settleMs, 0, 10_000);
  const loads = requests.map(({ board, values }) => ({ board, words: dacWords(board, values) }));
  const bus = loads[0]?.board.bus;
  if (!bus) return;
  // A board's DACs are one SPI chain, so loads take turns even if the caller does not await them.
  if (!chains.has(bus)) chains.set(bus, new Mutex());
  await chains.get(bus)!.run(() => runLoads(bus, loads, settleMs, signal));
}

function dacWords({ registers }: BoardAccess, { offset, gains = {} }: AnalogValues): DacWord[] {
  const words = channelEntries(gains).map(([channel, value]) => {
    return { register: registers.gain(channel), name: `gain of channel ${channel}`, value };
  });
  if (offset !== undefined) words.unshift({ register: registers.offset, name: 'offset', value: offset });
  return words.map((word) => ({ ...word, value: word.register.encode({ value: word.value ?? NaN }) }));
}

/** Manual, section 8. */
async function runLoads(bus: Bus, loads: Load[], settleMs: number, signal?: AbortSignal): Promise<void> {
  for (const { board } of loads) board.checkNoRun();
  await allIdle(loads, { signal });
  // From here to the strobe nothing aborts, or the registers would show values that the DACs do not have.
  together(loads, ({ words }) => words.forEach(({ register, value }) => register.store(value)));
  // Writing may have started a load by itself.
  await allIdle(loads);
  together(loads, ({ board }) => board.registers.command.strobe('loadGains'));
  await allIdle(loads, { signal });
  await bus.clock.sleep(settleMs, signal);
  together(loads, verify);
}

function verify({ board, words }: Load): void {
  const found = readMany(
    board.bus,
    words.map(({ register }) => register),
  );
  board.checkPresent();
  words.forEach(({ register, name, value }, i) => {
    const actual = register.decode(found[i]!).value;
    if (actual === value) return;
    throw new DeviceError('fault', `The ${name} in slot ${board.slot} reads back as ${actual} after writing ${value}.`);
  });
}
