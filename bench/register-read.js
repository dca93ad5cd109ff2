// The cost of one register read: in a program, and from the command line.
import { spawnSync } from 'node:child_process';
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openCrate } from 'fltv4';
import { inRounds, inScratch, root, summarise } from './support.js';

const READS = 5_000_000;

/** A plain file that looks like a crate with a board in slot 1. @type {(folder: string) => string} */
function crateFile(folder) {
  const window = Buffer.alloc(0xa80024);
  window.writeUInt32LE(0x3010003, 0xa80020);
  for (const offset of [0xc, 0x10]) window.writeUInt32LE(0x20010104, (1 << 19) + offset);
  window.writeUInt32LE(0x67f, (1 << 19) + 0x38);
  writeFileSync(join(folder, 'bar'), window);
  truncateSync(join(folder, 'bar'), 1 << 24);
  return `file:${join(folder, 'bar')}`;
}

/** @type {(work: () => unknown) => number} */
function milliseconds(work) {
  const start = performance.now();
  work();
  return performance.now() - start;
}

/** @param {ReturnType<import('./support.js').loadBaseline>} baseline */
export function measureRegisterRead({ bareRead }) {
  return inScratch(async (folder) => {
    const device = crateFile(folder);
    const crate = await openCrate(device);
    const board = crate.board(1);
    const typed = () => {
      let sum = 0;
      for (let i = 0; i < READS; i++) sum += board.registers.runControl.get('shaping');
      if (sum !== 6 * READS) throw new Error('The field read wrongly.');
    };
    const bare = () => {
      for (let i = 0; i < READS; i++) bareRead(0x38);
    };
    const pairs = await inRounds(11, () => [typed, bare].map((loop) => (milliseconds(loop) * 1e6) / READS));
    await crate.close();

    const node = (/** @type {string[]} */ ...args) => {
      if (spawnSync(process.execPath, args).status !== 0) throw new Error(`node ${args.join(' ')} failed.`);
    };
    const command = [join(root, 'bin/fltv4.js'), 'read', '1', 'RunControl', '--device', device];
    const starts = await inRounds(15, () => [milliseconds(() => node(...command)), milliseconds(() => node('-e', ''))]);
    return {
      registerReadVsBareCall: summarise(pairs.map(([ours, theirs]) => ours / theirs)),
      registerReadNs: summarise(pairs.map(([ours]) => ours)),
      readCommandMs: summarise(starts.map(([ours]) => ours)),
      bareNodeMs: summarise(starts.map(([, bareNode]) => bareNode)),
    };
  });
}
