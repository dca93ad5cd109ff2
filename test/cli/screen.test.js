import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { table } from '#lib/cli/output.js';
import { showRates } from '#lib/cli/rate-table.js';
import { cli, scratch } from '../support/index.js';
import { FLTV4, onTerminal } from '../support/terminal.js';

const upTo = (count) => Array.from({ length: count }, (_, i) => i);
const widest = (lines) => Math.max(...lines.map(({ length }) => length));

describe('a table', () => {
  const rows = [
    ['Slot', 'Hit-rate counts', 'Health'],
    [12, 1234567890, 'PLL 1 is unlocked; the power has failed'],
  ];

  it('wraps words to fit, and keeps numbers whole', () => {
    const lines = table(rows, 32).split('\n');
    expect(widest(lines)).to.be.at.most(32);
    expect(lines.join(' ').split(/ +/)).to.have.members(rows.flat().join(' ').split(' '));
  });

  it('loses nothing of a word that is longer than the screen', () => {
    const lines = table([['File', 'x'.repeat(200)]], 80).split('\n');
    expect([widest(lines), lines.join('').replaceAll(' ', '')]).to.eql([80, `File${'x'.repeat(200)}`]);
  });

  it('keeps a cell on its line, without secrets', () => {
    expect(table([['a\nb\x1b[2J', 'nats://me:pw@host']], Infinity)).to.equal('a\\x0ab\\x1b[2J  nats://***@host');
  });
});

describe('the table of rates', () => {
  const ratesOf = (boards) =>
    upTo(boards).flatMap((i) => upTo(24).map((channel) => ({ slot: i + 1, channel, rate: 100 * (i + 1) + channel })));
  const show = (boards, columns, rows) => showRates({ second: 0, rates: ratesOf(boards) }, true, { columns, rows });

  it('fits 80 x 24 with any number of boards, and has every number for up to ten', () => {
    for (let boards = 1; boards <= 20; boards++) {
      const lines = show(boards, 80, 24);
      expect([lines.length < 24, widest(lines) <= 80], `${boards} boards`).to.eql([true, true]);
      const shown = lines.join(' ').split(/ +/);
      const wanted = ratesOf(boards).filter(({ channel }) => boards <= 10 || channel === 0 || channel === 23);
      expect(shown).to.include.members(wanted.map(({ rate }) => String(rate)));
    }
  });

  it('says so where not even a line for each board fits', () => {
    const lines = show(20, 60, 10);
    expect([lines.length, widest(lines)]).to.eql([9, 60]);
    expect(lines.at(-1)).to.include('--slot');
  });
});

describe('a command', () => {
  it('fits a full crate into 80 columns', async () => {
    const scenario = join(scratch(), 's.yaml');
    writeFileSync(scenario, `boards: [${upTo(20).map((i) => `{ slot: ${i + 1}, faults: [pllUnlocked] }`)}]`);
    const { status, screen } = await onTerminal([...FLTV4, 'info', '-d', `sim:${scenario}`]).done;
    expect([status, widest(screen.split('\n')) <= 80, screen.match(/^\d+ +\d +\d\./gm).length]).to.eql([0, true, 20]);
  });

  it('shows no secret and no control character, also in the words of its argument parser', async () => {
    const { status, stderr } = await cli(['info', '--nats://me:hunter2@host\x1b]0;X\x07']);
    expect([status, stderr]).to.eql([2, "error: unknown option '--nats://***@host\\x1b]0;X\\x07'\n"]);
  });

  it('takes --slots for --slot, and fails for a slot without a board', async () => {
    const { status, stderr } = await cli(['rates', '-d', 'sim', '-s', '1', '--slots', '1', '--slots=19']);
    expect([status, stderr]).to.eql([1, 'fltv4: There is no board in slot 19. Slots with a board: 1, 2.\n']);
  });

  it('says that the software crate forgets a change', async () => {
    const { status, stderr } = await cli(['write', '-d', 'sim', '1', 'AccessTest', '5']);
    expect(status).to.equal(0);
    expect(stderr).to.match(/next command sees nothing.*fltv4 serve/);
  });
});
