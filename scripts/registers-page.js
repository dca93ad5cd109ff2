// Writes docs/registers.md from the register tables. With --check, it only tells whether the page is current.
import { readFileSync, writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { adc } from '#lib/registers/adc.js';
import { flt } from '#lib/registers/flt.js';
import { hex } from '#lib/common/format.js';
import { slt } from '#lib/registers/slt.js';

/** @import { Generations, Layout } from '#lib/registers/fields.js' */
/** @import { RegisterSpec, RegisterTable } from '#lib/registers/table.js' */

const INTRODUCTION = `# Registers

<!-- Generated from lib/registers by \`npm run docs\`. -->

A register's byte address is \`slot << 19 | channel << 14 | offset\`; the SLT's offsets are whole addresses. The command
line takes a register's name in any letter case, and code takes the key beside it:

\`\`\`sh
fltv4 read 1 RunControl.shaping
fltv4 write 1 Threshold 2500 --channel 7
\`\`\`

\`\`\`js
board.registers.runControl.modify({ shaping: 6, gap: 7 }); // one read and one write; other bits are kept
board.registers.threshold(7).get('value');
crate.slt.registers.command.strobe('clearCounters');
\`\`\`

| Access | Meaning | Methods |
|---|---|---|
| read-only | | \`read()\`, \`get(field)\`, \`fields()\` |
| read-write | | those, \`write(word)\` and \`modify(fields)\` |
| strobe | Each 1 written starts an action. Never read. | \`strobe(...fields)\` |
| read-pops | Reading moves a FIFO, so \`dump\` leaves it out. | as read-only |
| write-clears | A bit stays set until a 1 is written to it. | as read-only, \`clear(...fields)\` and \`write(word)\` |
| read-or-write-clears | Reading may clear it too, so \`dump\` leaves it out. | as write-clears |
| counter | Writing 1 sets it to zero. | as read-only, and \`clear()\` |

Any other method does not compile. A value out of range throws, as does a register or field that the board's
[firmware generation](real-crate.md#firmware-generations) lacks. These methods are bare accesses: they do not wait for the
busy flag, load DACs or refuse during a run, as the [units](manual-map.md) do.
`;

/** @type {(item: Generations) => string} */
function generations({ since = 1, until = 3 }) {
  if (since === 1 && until === 3) return '';
  return since === until ? ` (gen ${since})` : ` (gen ${since}, ${until})`;
}

/** @type {(layout: Layout) => string} */
function values({ kind, min, max, mask, choices }) {
  const named = Object.entries(choices).map(([name, value]) => `${value} ${name}`);
  if (kind === 'choice') return ` = ${named.join(', ')}`;
  return kind === 'number' && (min !== 0 || max !== mask >>> 0) ? ` = ${min} to ${max}` : '';
}

/** @type {(spec: RegisterSpec) => string} */
function fields(spec) {
  const lines = Object.entries(spec.fields).flatMap(([name, { layouts, writable }]) =>
    layouts.map((layout) => {
      const place = layout.high === layout.low ? layout.low : `${layout.high}:${layout.low}`;
      return `${place} \`${name}\`${values(layout)}${writable ? '' : ' (read-only)'}${generations(layout)}`;
    }),
  );
  return lines.join('<br>');
}

/** @type {(table: RegisterTable, digits: number, since: (spec: RegisterSpec) => string) => string} */
function rows(table, digits, since) {
  const lines = Object.entries(table).map(([key, spec]) => {
    const parameters = [spec.perChannel && 'channel', spec.length && `0..${spec.length - 1}`].filter(Boolean);
    const name = `${spec.name}<br>\`${key}${parameters.length > 0 ? `(${parameters.join(', ')})` : ''}\``;
    return `| ${hex(spec.offset, digits)} | ${name} | ${spec.access} | ${spec.about}${since(spec)} | ${fields(spec)} |`;
  });
  return [
    '<!-- prettier-ignore -->',
    '| Offset | Register | Access | Purpose | Bits |',
    '|---|---|---|---|---|',
    ...lines,
  ].join('\n');
}

const page = `${INTRODUCTION}
## FLT: \`board.registers\`

${rows(flt, 4, (spec) => (spec.extra ? ` Gen 3, if \`board.has('${spec.extra}')\`.` : generations(spec)))}

## SLT: \`crate.slt.registers\`

${rows(slt, 6, (spec) => (spec.since ? ' If `slt.hasEventFifo`.' : ''))}

## AD9222

Offsets count from ADCA, ADCB or ADCC, and \`--index\` is a quarter of the offset. See [ADC](units/adc.md).

${rows(adc, 3, () => '')}
`;

const path = new URL('../docs/registers.md', import.meta.url);
const text = await format(page, { ...(await resolveConfig(path)), parser: 'markdown' });
if (!process.argv.includes('--check')) {
  writeFileSync(path, text);
} else if (readFileSync(path, 'utf8') !== text) {
  console.error('docs/registers.md is out of date. Run `npm run docs`.');
  process.exitCode = 1;
}
