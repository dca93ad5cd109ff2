import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/index.js';
import { BOARD } from './guest/setup.js';

function germanium(folder) {
  const samples = new Uint16Array(Uint8Array.from(readFileSync(join(folder, 'germanium.u16'))).buffer);
  const rows = readFileSync(join(folder, 'germanium.expected.csv'), 'utf8').trim().split('\n').slice(1);
  const triggers = rows.map((row) => row.split(',', 3).map(Number));
  return { name: 'the germanium signal', samples, triggers };
}

/** The two filters of the manual's section 9. A trigger is [sample, energy, later half]. */
function findTriggers(samples, { shaping, gap, threshold }) {
  const length = 2 ** shaping;
  const x = (n) => samples[Math.max(n, 0)];
  const first = [];
  const y1 = (n) => first[n] ?? 0;
  const triggers = [];
  for (let n = 0, y2 = 0; n < samples.length; n++) {
    first[n] = y1(n - 1) + x(n) - x(n - length) - x(n - length - gap) + x(n - 2 * length - gap);
    const [before, energy] = [y2, y1(n - length / 2)];
    y2 += y1(n) - 2 * energy + y1(n - length);
    if (before >= 0 && y2 < 0 && energy > threshold) triggers.push([n, energy, Number(before > -y2)]);
  }
  return triggers;
}

/** Decaying pulses of growing height, with a ripple that makes a shifted trace differ. */
function pulses() {
  const pulse = (n) => 250 * Math.floor(n / 5000) * Math.exp(-(n % 5000) / 600);
  const samples = Uint16Array.from({ length: 45_000 }, (_, n) => 400 + pulse(n) + (n % 3));
  return { name: 'a signal of pulses', samples, triggers: findTriggers(samples, BOARD) };
}

export function chooseSignal() {
  const folder = join(root, '../shared/signals');
  return existsSync(join(folder, 'germanium.u16')) ? germanium(folder) : pulses();
}
