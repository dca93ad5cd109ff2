// The SLOT and REGISTER[.FIELD] arguments of read, write, registers and dump.
import type { Command } from 'commander';
import type { CrateControl } from '../crate/crate.js';
import { checkInteger, InputError } from '../common/errors.js';
import { ALL_CHANNELS, CHANNELS, SLOTS } from '../common/geometry.js';
import { locate } from '../registers/bind.js';
import type { FieldValue } from '../registers/fields.js';
import { flt } from '../registers/flt.js';
import type { Register } from '../registers/register.js';
import { slt } from '../registers/slt.js';
import { placesAt, type Place, type RegisterSpec, type RegisterTable } from '../registers/table.js';
import { integer, integers, parseInteger } from './arguments.js';
import { withDeviceOptions, type DeviceOptions } from './device.js';
import { printJson } from './output.js';

export type Slot = number | 'slt';

export interface RegisterOptions extends DeviceOptions {
  /** A list for a range or `all`, even if that is one channel, so that the shape of the output can be foreseen. */
  channel?: number | readonly number[];
  index?: number;
  json?: boolean;
}

export interface RegisterName {
  slot: Slot;
  spec: RegisterSpec;
  field: string | undefined;
  channels: number[];
  index: number;
}

export interface Reading {
  value: FieldValue | null;
  fields: Record<string, FieldValue>;
}

export function parseSlot(text: string): Slot {
  return text.toLowerCase() === 'slt' ? 'slt' : parseInteger('The slot, unless it is slt,', text, 1, SLOTS);
}

function parseChannels(text: string): RegisterOptions['channel'] {
  const channels = matchName(text, ['all']) ? ALL_CHANNELS : integers('The channel', 0, CHANNELS - 1)(text);
  return /^\s*[+-]?\d\w*\s*$/.test(text) ? channels[0] : [...new Set(channels)];
}

export function registerCommand(program: Command, name: string): Command {
  return withDeviceOptions(program.command(name))
    .argument('<slot>', '1 to 20, or slt', parseSlot)
    .argument('<register>', 'REGISTER or REGISTER.FIELD, in any letter case; an offset may stand for REGISTER')
    .option('--channel <list>', 'for a register that each channel has: 7, 0-3,7 or all', parseChannels)
    .option('--index <n>', 'the word of a memory, or the register of an ADC chip', integer('The index', 0, 0xffff))
    .option('--json', 'print JSON');
}

const plain = (name: string): string => name.toLowerCase().replace(/[\s_,-]/g, '');

/** The one of `names` that `text` spells. */
export function matchName(text: string, names: readonly string[]): string | undefined {
  return names.find((name) => plain(name) === plain(text));
}

/** The registers that a name or an offset stands for. Only an offset gives a channel and an index. */
export function lookUp(table: RegisterTable, text: string): (Partial<Place> & { spec: RegisterSpec })[] {
  if (/^\d/.test(text)) {
    return placesAt(table, parseInteger('An offset', text, 0, 0xffffff)).filter(({ index }) => Number.isInteger(index));
  }
  const specs = Object.values(table).filter(({ name, aliases = [] }) => matchName(text, [name, ...aliases]));
  return specs.map((spec) => ({ spec }));
}

export function parseRegisterName(slot: Slot, text: string, options: RegisterOptions): RegisterName {
  const [name = '', ...rest] = text.split('.');
  const places = lookUp(slot === 'slt' ? slt : flt, name);
  const place = options.channel === undefined ? places[0] : places.at(-1);
  if (!place) {
    const owner = slot === 'slt' ? 'The SLT' : 'An FLT';
    throw new InputError(`${owner} has no register "${name}". "fltv4 registers" lists the names and offsets.`);
  }
  const { spec } = place;
  const field = matchName(rest.join('.'), Object.keys(spec.fields));
  if (rest.length > 0 && !field) {
    const known = Object.keys(spec.fields).join(', ');
    throw new InputError(`${spec.name} has no field "${rest.join('.')}". It has: ${known}.`);
  }
  for (const key of ['channel', 'index'] as const) {
    if (!place[key] || options[key] === undefined) continue;
    throw new InputError(`${name} is already ${key} ${place[key]} of ${spec.name}. Leave out --${key}.`);
  }
  // Every channel's register is listed under channel 0's offset, so that one does not choose a channel.
  const { channel = place.channel || undefined, index = spec.length && place.index } = options;
  checkPlace(spec, channel, index);
  return { slot, spec, field, channels: [channel ?? 0].flat(), index: index ?? 0 };
}

function checkPlace({ name, perChannel, length }: RegisterSpec, channel: unknown, index?: number): void {
  if (perChannel && channel === undefined) throw new InputError(`Each channel has its own ${name}. Add --channel N.`);
  if (!perChannel && channel !== undefined) throw new InputError(`${name} has no channels. Leave out --channel.`);
  if (length && index === undefined) throw new InputError(`${name} has ${length} words. Add --index N.`);
  if (!length && index !== undefined) throw new InputError(`${name} is one word. Leave out --index.`);
  if (length) checkInteger(`The index of ${name}`, index, 0, length - 1);
}

/** One for each of its channels. */
export function findRegisters(crate: CrateControl, { slot, spec, channels, index }: RegisterName): Register[] {
  return channels.map((channel) =>
    locate((slot === 'slt' ? crate.slt : crate.board(slot)).target, spec, channel, index),
  );
}

export function readingOf(register: Register, field: string | undefined): Reading {
  if (field) register.layout(field);
  const word = register.read();
  const fields = register.decode(word);
  return { value: field ? fields[field]! : word, fields };
}

export function printReadings(readings: Reading[], { channel }: RegisterOptions): void {
  printJson(typeof channel === 'object' ? readings.map((one, i) => ({ channel: channel[i], ...one })) : readings[0]);
}
