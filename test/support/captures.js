// Exchanges with ORCA's own server, byte for byte.
import { readFileSync } from 'node:fs';
import { sharedFile } from './index.js';

const bytesOf = (hex) => hex && Buffer.from(hex, 'hex');

/** A list of `{ name, request, reply }`, with whole packets as bytes. Pending where the captures are absent. */
export function captured(mochaContext, name) {
  const lines = readFileSync(sharedFile(mochaContext, `orca/captures/${name}.jsonl`), 'utf8')
    .trim()
    .split('\n');
  return lines
    .map((line) => JSON.parse(line))
    .map(({ name, request, reply }) => ({ name, request: bytesOf(request), reply: bytesOf(reply) }));
}

/** The crate of the captured runs. Its traces ended one sample later than today's software crate's. */
export const CAPTURED_CRATE = {
  readings: { traceEndOffset: 1 },
  boards: [{ slot: 1, channels: { 0: { hits: { rate: 2, height: 1000, periodic: true } } } }],
};
