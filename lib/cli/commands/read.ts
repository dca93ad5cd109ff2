import type { Command } from 'commander';
import { hex } from '../../common/format.js';
import { isSafeToRead } from '../../registers/table.js';
import { withCrate } from '../device.js';
import { printJson, table } from '../output.js';
import { findRegister, parseRegisterName, registerCommand, type RegisterOptions, type Slot } from '../register-name.js';

export function define(program: Command): void {
  registerCommand(program, 'read').description('read a register or one of its fields').action(read);
}

async function read(slot: Slot, text: string, options: RegisterOptions): Promise<void> {
  const name = parseRegisterName(slot, text, options);
  // A read that has an effect would take data from a run, so it needs the device for itself.
  await withCrate(options, { readOnly: isSafeToRead(name.spec) }, (crate) => {
    const register = findRegister(crate, name);
    if (name.field) register.layout(name.field);
    const word = register.read();
    const fields = register.decode(word);
    const value = name.field ? fields[name.field]! : word;
    if (options.json) return printJson({ value, fields });
    if (name.field) return console.log(String(value));
    console.log(hex(word));
    console.log(table(Object.entries(fields).map(([field, content]) => ['', field, String(content)])));
  });
}
