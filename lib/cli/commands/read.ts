import type { Command } from 'commander';
import { hex } from '../../common/format.js';
import { showFields } from '../../registers/describe.js';
import { slt } from '../../registers/slt.js';
import { isSafeToRead } from '../../registers/table.js';
import { withCrate } from '../device.js';
import { table } from '../output.js';
import { findRegisters, parseRegisterName, printReadings, readingOf, registerCommand } from '../register-name.js';
import type { Reading, RegisterOptions, Slot } from '../register-name.js';

export function define(program: Command): void {
  registerCommand(program, 'read').description('read a register or one of its fields').action(read);
}

async function read(slot: Slot, text: string, options: RegisterOptions): Promise<void> {
  const name = parseRegisterName(slot, text, options);
  // A read that has an effect would take data from a run, so it needs the device for itself.
  await withCrate(options, { readOnly: isSafeToRead(name.spec) }, (crate) => {
    // Reading Subseconds is what loads Seconds.
    if (name.spec === slt.seconds) crate.slt.registers.subseconds.read();
    const readings = findRegisters(crate, name).map((register) => readingOf(register, name.field));
    if (options.json) return printReadings(readings, options);
    const cells = ({ value, fields }: Reading): string[] =>
      name.field ? [String(value)] : [hex(value as number), showFields(fields)];
    if (typeof options.channel === 'object')
      return console.log(table(readings.map((one, i) => [name.channels[i]!, ...cells(one)])));
    console.log(cells(readings[0]!)[0]);
    if (!name.field) console.log(table(Object.entries(readings[0]!.fields).map((entry) => ['', ...entry.map(String)])));
  });
}
