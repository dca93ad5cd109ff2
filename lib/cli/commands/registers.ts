import type { Command } from 'commander';
import { InputError } from '../../common/errors.js';
import { hex } from '../../common/format.js';
import { SLOTS } from '../../common/geometry.js';
import { adc } from '../../registers/adc.js';
import { explain } from '../../registers/describe.js';
import { flt } from '../../registers/flt.js';
import { slt } from '../../registers/slt.js';
import { parametersOf, SLOT_STRIDE, type RegisterTable } from '../../registers/table.js';
import { nearest } from '../../yaml/words.js';
import { printJson, table } from '../output.js';
import { lookUp, matchName } from '../register-name.js';

const MAPS: Record<string, RegisterTable> = { FLT: flt, SLT: slt, ADC: adc };

export function define(program: Command): void {
  program
    .command('registers')
    .description('list the registers, or explain the fields of one')
    .argument('[name]', "a register's name, offset or full address; or flt, slt or adc")
    .option('--json', 'print JSON')
    .action(list);
}

/** A board's register may be named by its full address, as logs show it. The SLT's offsets are full addresses. */
function withoutSlot(name: string): string {
  const slot = Math.floor(Number(name) / SLOT_STRIDE);
  return slot >= 1 && slot <= SLOTS ? String(Number(name) % SLOT_STRIDE) : name;
}

function refuse(name: string): never {
  const names = Object.values(MAPS).flatMap((map) => Object.values(map).map((spec) => spec.name));
  const guess = nearest(name, names);
  const hint = guess ? ` Did you mean ${guess}?` : '';
  throw new InputError(`There is no register "${name}".${hint} Leave out the name to list them all.`);
}

function list(text: string | undefined, { json }: { json?: boolean }): void {
  const inDetail = text !== undefined && !matchName(text, Object.keys(MAPS));
  const wanted = text?.split('.')[0] ?? '';
  const found = Object.entries(MAPS).flatMap(([unit, map]) => {
    if (inDetail) return lookUp(map, map === flt ? withoutSlot(wanted) : wanted).map(({ spec }) => ({ unit, spec }));
    return matchName(text ?? unit, [unit]) ? Object.values(map).map((spec) => ({ unit, spec })) : [];
  });
  if (found.length === 0) refuse(wanted);
  const entries = found.map(({ unit, spec }) => {
    const { name, offset, access, perChannel = false, length = 1 } = spec;
    return { unit, name, offset, access, perChannel, length, ...explain(spec) };
  });
  if (json) return printJson(entries);
  const rows = entries.map(({ unit, name, offset, access, about }, i) => [
    unit,
    hex(offset, 4),
    name + parametersOf(found[i]!.spec),
    access,
    about,
  ]);
  const details = entries.map(({ fields }) =>
    fields.map(({ bits, name, range, about }) => ['', bits, name, range, about]),
  );
  console.log(inDetail ? rows.map((row, i) => `${table([row])}\n${table(details[i]!)}`).join('\n\n') : table(rows));
}
