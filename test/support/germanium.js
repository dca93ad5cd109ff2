// A detector signal and its triggers: the recorded one where it lies beside the checkout, and else one made here.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, scratch } from './index.js';

const filter = { shaping: 6, gap: 7, threshold: 2500 };
const RECORDED = join(root, '../shared/signals/germanium');

/** The two recurrences of the manual's section 9, on a signal that was flat before its first sample. */
export function findTriggers(samples, { shaping, gap, threshold }) {
  const length = 2 ** shaping;
  const x = (n) => samples[Math.max(n, 0)];
  const first = [];
  const y1 = (n) => (n < 0 ? 0 : first[n]);
  const triggers = [];
  for (let n = 0, y2 = 0; n < samples.length; n++) {
    first[n] = y1(n - 1) + x(n) - x(n - length) - x(n - length - gap) + x(n - 2 * length - gap);
    const [before, energy] = [y2, y1(n - length / 2)];
    y2 += y1(n) - 2 * energy + y1(n - length);
    if (before >= 0 && y2 < 0 && energy > threshold)
      triggers.push({ sample: n, energy, laterHalf: Number(before > -y2) });
  }
  return triggers;
}

/** [sample, height in ADC counts]. No two triggers share a trace, so none is flagged. */
const PULSES = [
  [3000, 2400],
  [9001, 60],
  // Just below and just above the threshold.
  [14_000, 30],
  [18_002, 50],
  // Pile-up on the tail of the pulse before.
  [24_003, 2000],
  [26_400, 700],
  [28_801, 1500],
  // Pile-up within the rise, which the filter takes for one pulse.
  [36_000, 500],
  [36_009, 900],
  [42_005, 130],
  [47_100, 3300],
  [54_006, 333],
  [59_007, 1111],
];

/** Pulses that rise in some 200 ns and decay in 50 us, on a baseline of 400 with 2 counts of noise. */
export function madeSignal() {
  let seed = 1;
  const random = () => (seed = (seed * 48_271) % 0x7fffffff) / 0x7fffffff - 0.5;
  const samples = Uint16Array.from({ length: 68_000 }, (_, n) => {
    let level = 400 + 4 * (random() + random() + random());
    for (const [at, height] of PULSES)
      if (n > at) level += height * (Math.exp((at - n) / 1000) - Math.exp((at - n) / 2));
    return Math.round(level);
  });
  const path = join(scratch(), 'signal.u16');
  writeFileSync(path, samples);
  return { path, samples, filter, triggers: findTriggers(samples, filter) };
}

function recordedSignal() {
  const path = `${RECORDED}.u16`;
  const rows = readFileSync(`${RECORDED}.expected.csv`, 'utf8').trim().split('\n').slice(1);
  const triggers = rows.map((row) => {
    const [sample, energy, laterHalf] = row.split(',').map(Number);
    return { sample, energy, laterHalf };
  });
  return { path, samples: new Uint16Array(new Uint8Array(readFileSync(path)).buffer), filter, triggers };
}

let signal;

/** `{ samples, path, filter, triggers }`, where `path` is a file of the samples. */
export function germanium() {
  return (signal ??= existsSync(`${RECORDED}.u16`) ? recordedSignal() : madeSignal());
}
