import type { Command } from 'commander';
import { InputError } from '../../common/errors.js';
import type { FieldValue, Layout } from '../../registers/fields.js';
import type { Register } from '../../registers/register.js';
import { isSafeToRead } from '../../registers/table.js';
import { parseInteger } from '../arguments.js';
import { withCrate } from '../device.js';
import { findRegisters, matchName, parseRegisterName, printReadings, readingOf } from '../register-name.js';
import { registerCommand, type Reading, type RegisterOptions, type Slot } from '../register-name.js';

export function define(program: Command): void {
  registerCommand(program, 'write')
    .description('write a register, or change one of its fields')
    .argument('<value>', "a number in decimal, 0x or 0b; for a field also on, off or a choice's name")
    .action(write);
}

async function write(slot: Slot, text: string, value: string, options: RegisterOptions): Promise<void> {
  const name = parseRegisterName(slot, text, options);
  await withCrate(options, { lasting: true }, async (crate) => {
    const registers = findRegisters(crate, name);
    const board = slot === 'slt' ? undefined : crate.board(slot);
    // A negative number makes sense only for a register that is one signed field.
    const field = name.field ?? (value.startsWith('-') && 'value' in name.spec.fields ? 'value' : undefined);
    // A command may be just what frees a board that is stuck.
    if (name.spec.access !== 'strobe') await board?.idle();
    for (const register of registers) {
      if (field) writeField(register, field, value);
      else register.write(parseInteger(`A value for ${name.spec.name}`, value, 0, 0xffffffff));
      await board?.idle();
    }
    const readBack = (one: Register): Reading =>
      isSafeToRead(name.spec) ? readingOf(one, name.field) : { value: null, fields: {} };
    if (options.json) printReadings(registers.map(readBack), options);
  });
}

function writeField(register: Register, field: string, text: string): void {
  const { name, access } = register.spec;
  const layout = register.layout(field);
  const value = parseValue(`${name}.${field}`, layout, text);
  if (access === 'read-write') return register.modify({ [field]: value });
  const word = register.encode({ [field]: value });
  if (word === 0 && access === 'strobe') throw new InputError(`${name}.${field} is an action, which writing 1 starts.`);
  register.write(word);
}

function parseValue(what: string, { kind, min, max, choices }: Layout, text: string): FieldValue {
  if (kind === 'number') return parseInteger(what, text, min, max);
  if (kind === 'flag') {
    if (matchName(text, ['true', 'on', 'false', 'off'])) return /^(true|on)$/i.test(text);
    return parseInteger(`${what}, unless it is on or off,`, text, 0, 1) === 1;
  }
  const names = Object.keys(choices);
  return matchName(text, names) ?? names.find((name) => text !== '' && choices[name] === Number(text)) ?? text;
}
