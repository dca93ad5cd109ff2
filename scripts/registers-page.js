// Writes docs/registers.md from the register tables. With --check, it only tells whether the page is current.
import { readFileSync, writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { adc } from '#lib/registers/adc.js';
import { explain } from '#lib/registers/describe.js';
import { flt } from '#lib/registers/flt.js';
import { hex } from '#lib/common/format.js';
import { slt } from '#lib/registers/slt.js';
import { parametersOf } from '#lib/registers/table.js';

/** @import { RegisterTable } from '#lib/registers/table.js' */

const INTRODUCTION = `# Registers

<!-- Generated from lib/registers by \`npm run docs\`. -->

A register's byte address is \`slot << 19 | channel << 14 | offset\`; the SLT's offsets are whole addresses. The command
line takes a register's offset, or its name in any letter case. Code takes the key beside it, and an editor shows the
meanings and ranges below on hover.

\`\`\`sh
fltv4 registers RunControl
fltv4 read 1 RunControl.shaping
fltv4 write 1 Threshold 2500 --channel 0-3
\`\`\`

The slot may be \`slt\`, and numbers may be decimal, \`0x\` or \`0b\`. \`--channel\` also takes \`all\`, and \`--index\` picks a word of a
memory. \`--json\` gives \`{ value, fields }\`, or for several channels a list of those. Threshold's whole word has bits of its
previous value, so read \`Threshold.value\`. \`fltv4 dump [SLOT]\` prints every register that reading does not change.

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
| read-clears | Reading clears it, so \`dump\` leaves it out. | as read-only |
| write-clears | A bit stays set until a 1 is written to it. | as read-only, \`clear(...fields)\` and \`write(word)\` |
| read-or-write-clears | Reading may clear it too, so \`dump\` leaves it out. | as write-clears |
| counter | Writing 1 sets it to zero. | as read-only, and \`clear()\` |

Any other method does not compile. A value out of range throws, as does a register or field that the board's
[firmware generation](real-crate.md#firmware-generations) lacks. These methods are bare accesses: they do not wait for the
busy flag, load DACs or refuse during a run, as the [units](manual-map.md) do.
`;

/** @type {(table: RegisterTable, digits: number) => string} */
function rows(table, digits) {
  const lines = Object.entries(table).map(([key, spec]) => {
    const { about, fields } = explain(spec);
    const bits = fields
      .map((field) =>
        `${field.bits} \`${field.name}\`${field.range === 'true or false' ? '' : ` = ${field.range}`}. ${field.about}`.trim(),
      )
      .join('<br>');
    return `| ${hex(spec.offset, digits)} | ${spec.name}<br>\`${key}${parametersOf(spec)}\` | ${spec.access} | ${about} | ${bits} |`;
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

${rows(flt, 4)}

## SLT: \`crate.slt.registers\`

Some are only in certain [kinds of SLT](real-crate.md#kinds-of-slt).

${rows(slt, 6)}

## AD9222

Offsets count from ADCA, ADCB or ADCC, and \`--index\` is a quarter of the offset. See [ADC](units/adc.md).

${rows(adc, 3)}
`;

const path = new URL('../docs/registers.md', import.meta.url);
const text = await format(page, { ...(await resolveConfig(path)), parser: 'markdown' });
if (!process.argv.includes('--check')) {
  writeFileSync(path, text);
} else if (readFileSync(path, 'utf8') !== text) {
  console.error('docs/registers.md is out of date. Run `npm run docs`.');
  process.exitCode = 1;
}
