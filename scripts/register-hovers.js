// Notes each register's and field's meaning and range in the built declarations, where editors find them.
// The compiler copies comments alone, and the tables hold these as data. It may be run again on its own output.
import { readFileSync, writeFileSync } from 'node:fs';
import { hex } from '#lib/common/format.js';
import { explain } from '#lib/registers/describe.js';

/** @import { RegisterSpec } from '#lib/registers/table.js' */

/** @type {(spec: RegisterSpec, only?: string) => string[]} */
function linesOf(spec, only) {
  const { about, fields } = explain(spec);
  const place = ({ bits, range }) => `${bits.includes(':') ? 'Bits' : 'Bit'} ${bits}: ${range}.`;
  if (only) return fields.filter(({ name }) => name === only).map((field) => `${field.about || about} ${place(field)}`);
  const list = fields.map((field) => `- \`${field.name}\` ${field.about && `${field.about} `}${place(field)}`);
  return [`${spec.name}, ${spec.access}, at ${hex(spec.offset, 4)}. ${about}`, ...list];
}

for (const name of ['flt', 'slt', 'adc']) {
  const { [name]: table } = await import(`#lib/registers/${name}.js`);
  const path = new URL(`../dist/registers/${name}.d.ts`, import.meta.url);
  let spec;
  // A register is a property of the first level, and a field one of the second.
  const annotate = (_, indent, key) => {
    const isField = indent.length > 4;
    if (!isField) spec = table[key];
    const lines = linesOf(spec, isField ? key : undefined).join(`\n${indent} *\n${indent} * `);
    return `${indent}/** ${lines} */\n${indent}${key}: `;
  };
  const bare = readFileSync(path, 'utf8').replace(/^ +\/\*\*.*?\*\/\n/gms, '');
  writeFileSync(path, bare.replace(/^( {4}| {8})(\w+): /gm, annotate));
}
