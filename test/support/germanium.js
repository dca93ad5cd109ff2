import { readFileSync } from 'node:fs';
import { sharedFile } from './index.js';

/** Real detector waveforms and their triggers at shaping 6, gap 7 and threshold 2500. Pending where they are absent. */
export function germanium(mochaContext) {
  const samples = new Uint16Array(
    new Uint8Array(readFileSync(sharedFile(mochaContext, 'signals/germanium.u16'))).buffer,
  );
  const lines = readFileSync(sharedFile(mochaContext, 'signals/germanium.expected.csv'), 'utf8').trim().split('\n');
  const triggers = lines.slice(1).map((line) => {
    const [sample, energy, laterHalf] = line.split(',').map(Number);
    return { sample, energy, laterHalf };
  });
  return { samples, triggers, filter: { shaping: 6, gap: 7, threshold: 2500 } };
}
