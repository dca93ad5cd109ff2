import { readMany } from '../board/access.js';
import { ALL_CHANNELS } from '../common/geometry.js';
import { locate, targetHas, type Target } from '../registers/bind.js';
import type { FieldValue } from '../registers/fields.js';
import { flt } from '../registers/flt.js';
import { isSafeToRead, type RegisterTable } from '../registers/table.js';

export interface Reading {
  value: number;
  fields: Record<string, FieldValue>;
}

/** Every register that can be read without effect, by name, as a list where there is one for each channel. */
export function dumpRegisters(target: Target, table: RegisterTable): Record<string, Reading | Reading[]> {
  // Memories are too long, and only the three named pStatus addresses are known to answer.
  const specs = Object.values(table).filter(
    (spec) => isSafeToRead(spec) && !spec.length && spec !== flt.pStatus && targetHas(target, spec),
  );
  const registers = specs.flatMap((spec) => (spec.perChannel ? ALL_CHANNELS : [0]).map((n) => locate(target, spec, n)));
  const words = readMany(target.bus, registers);
  const dump: Record<string, Reading | Reading[]> = {};
  registers.forEach((register, i) => {
    const { name, perChannel } = register.spec;
    const reading = { value: words[i]!, fields: register.decode(words[i]!) };
    if (perChannel) ((dump[name] ??= []) as Reading[]).push(reading);
    else dump[name] = reading;
  });
  return dump;
}
