import type { Command } from 'commander';
import type { CrateControl } from '../../crate/crate.js';
import { dumpRegisters, type Reading } from '../../crate/dump.js';
import { showFields } from '../../registers/describe.js';
import { flt } from '../../registers/flt.js';
import { hex } from '../../common/format.js';
import { slt } from '../../registers/slt.js';
import { withCrate, withDeviceOptions, type DeviceOptions } from '../device.js';
import { printJson, table } from '../output.js';
import { parseSlot, type Slot } from '../register-name.js';

type Dump = ReturnType<typeof dumpRegisters>;

export function define(program: Command): void {
  withDeviceOptions(program.command('dump'))
    .description('print every register that reading does not change')
    .argument('[slot]', '1 to 20, or slt (default: the whole crate)', parseSlot)
    .option('--json', 'print JSON')
    .action((slot: Slot | undefined, options: DeviceOptions & { json?: boolean }) =>
      withCrate(options, { readOnly: true }, (crate) => {
        const slots = slot ? [slot] : ['slt' as const, ...crate.boards.map((board) => board.slot)];
        const dumps = slots.map((each) => [each, dump(crate, each)] as const);
        if (options.json) printJson(Object.fromEntries(dumps));
        else console.log(dumps.map(([each, registers]) => show(each, registers)).join('\n\n'));
      }),
    );
}

function dump(crate: CrateControl, slot: Slot): Dump {
  const unit = slot === 'slt' ? crate.slt : crate.board(slot);
  const registers = dumpRegisters(unit.target, slot === 'slt' ? slt : flt);
  unit.checkPresent();
  return registers;
}

function show(slot: Slot, registers: Dump): string {
  const entries = Object.entries(registers);
  const single = entries.filter((entry): entry is [string, Reading] => !Array.isArray(entry[1]));
  const perChannel = entries.filter((entry): entry is [string, Reading[]] => Array.isArray(entry[1]));
  const lines = [
    slot === 'slt' ? 'SLT' : `Slot ${slot}`,
    table(single.map(([name, { value, fields }]) => ['', name, hex(value), showFields(fields)])),
  ];
  const channels = perChannel[0]?.[1].map((_, n) => ['', n, ...perChannel.map(([, all]) => brief(all[n]!))]);
  if (channels) lines.push('', table([['', 'Channel', ...perChannel.map(([name]) => name)], ...channels]));
  return lines.join('\n');
}

function brief({ fields }: Reading): string {
  return 'value' in fields ? String(fields.value) : showFields(fields);
}
