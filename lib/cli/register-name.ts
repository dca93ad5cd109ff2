// The SLOT and REGISTER[.FIELD] arguments of read, write and dump.
import type { Command } from 'commander';
import type { CrateControl } from '../crate/crate.js';
import { checkInteger, InputError } from '../common/errors.js';
import { CHANNELS, SLOTS } from '../common/geometry.js';
import { locate } from '../registers/bind.js';
import { flt } from '../registers/flt.js';
import type { Register } from '../registers/register.js';
import { slt } from '../registers/slt.js';
import type { RegisterSpec } from '../registers/table.js';
import { integer, parseInteger } from './arguments.js';
import { withDeviceOptions, type DeviceOptions } from './device.js';

export type Slot = number | 'slt';

export interface RegisterOptions extends DeviceOptions {
  channel?: number;
  index?: number;
  json?: boolean;
}

export interface RegisterName {
  slot: Slot;
  spec: RegisterSpec;
  field: string | undefined;
  channel: number | undefined;
  index: number | undefined;
}

export function parseSlot(text: string): Slot {
  return text.toLowerCase() === 'slt' ? 'slt' : parseInteger('The slot, unless it is slt,', text, 1, SLOTS);
}

export function registerCommand(program: Command, name: string): Command {
  return withDeviceOptions(program.command(name))
    .argument('<slot>', '1 to 20, or slt', parseSlot)
    .argument('<register>', 'REGISTER or REGISTER.FIELD, in any letter case')
    .option('--channel <n>', 'for a register that each channel has', integer('The channel', 0, CHANNELS - 1))
    .option('--index <n>', 'the word of a memory, or the register of an ADC chip', integer('The index', 0, 0xffff))
    .option('--json', 'print JSON');
}

const plain = (name: string): string => name.toLowerCase().replace(/[\s_,-]/g, '');

/** The one of `names` that `text` spells. */
export function matchName(text: string, names: readonly string[]): string | undefined {
  return names.find((name) => plain(name) === plain(text));
}

export function parseRegisterName(slot: Slot, text: string, { channel, index }: RegisterOptions): RegisterName {
  const [name = '', ...rest] = text.split('.');
  const specs = Object.values<RegisterSpec>(slot === 'slt' ? slt : flt);
  const spec = specs.find((candidate) => matchName(name, [candidate.name, ...(candidate.aliases ?? [])]));
  if (!spec) {
    const known = specs.map((candidate) => candidate.name).join(', ');
    throw new InputError(`${slot === 'slt' ? 'The SLT' : 'An FLT'} has no register "${name}". It has: ${known}.`);
  }
  const field = matchName(rest.join('.'), Object.keys(spec.fields));
  if (rest.length > 0 && !field) {
    throw new InputError(
      `${spec.name} has no field "${rest.join('.')}". It has: ${Object.keys(spec.fields).join(', ')}.`,
    );
  }
  checkPlace(spec, channel, index);
  return { slot, spec, field, channel, index };
}

function checkPlace({ name, perChannel, length }: RegisterSpec, channel?: number, index?: number): void {
  if (perChannel && channel === undefined) throw new InputError(`Each channel has its own ${name}. Add --channel N.`);
  if (!perChannel && channel !== undefined) throw new InputError(`${name} has no channels. Leave out --channel.`);
  if (length && index === undefined) throw new InputError(`${name} has ${length} words. Add --index N.`);
  if (!length && index !== undefined) throw new InputError(`${name} is one word. Leave out --index.`);
  if (length) checkInteger(`The index of ${name}`, index, 0, length - 1);
}

export function findRegister(crate: CrateControl, { slot, spec, channel, index }: RegisterName): Register {
  return locate((slot === 'slt' ? crate.slt : crate.board(slot)).target, spec, channel, index);
}
