// The cost of one register access in a program.
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openCrate } from 'fltv4';
import { cpuSeconds, inRounds, inScratch, summarise } from './support.js';

const CALLS = 1_000_000;
const ROUNDS = 21;

/** A plain file that looks like a crate with a board in slot 1. @type {(folder: string) => string} */
export function crateFile(folder) {
  const window = Buffer.alloc(0xa80024);
  window.writeUInt32LE(0x3010003, 0xa80020);
  for (const offset of [0xc, 0x10]) window.writeUInt32LE(0x20010104, (1 << 19) + offset);
  window.writeUInt32LE(0x67f, (1 << 19) + 0x38);
  writeFileSync(join(folder, 'bar'), window);
  truncateSync(join(folder, 'bar'), 1 << 24);
  return `file:${join(folder, 'bar')}`;
}

/** CPU time a call of two loops that take turns. @type {(...loops: (() => void)[]) => Promise<number[][]>} */
function nanoseconds(...loops) {
  return inRounds(ROUNDS, () =>
    loops.map((loop) => {
      const start = cpuSeconds();
      loop();
      return ((cpuSeconds() - start) * 1e9) / CALLS;
    }),
  );
}

/** @param {ReturnType<import('./support.js').loadBaseline>} baseline */
export function measureRegisterRead({ bareRead }) {
  return inScratch(async (folder) => {
    const crate = await openCrate(crateFile(folder));
    const board = crate.board(1);
    const { bus } = crate;
    const { address } = board.registers.runControl;
    // A program has used other registers and kinds of field before, and the compiler has seen that.
    for (let i = 0; i < 10_000; i++) {
      board.registers.status.get('busy');
      board.registers.control.modify({ mode: 'standby', ledOff: true });
      crate.slt.registers.control.get('run');
    }
    const typed = () => {
      let sum = 0;
      for (let i = 0; i < CALLS; i++) sum += board.registers.runControl.get('shaping');
      if (sum !== 6 * CALLS) throw new Error('The field read wrongly.');
    };
    const bare = () => {
      for (let i = 0; i < CALLS; i++) bareRead(0x38);
    };
    const modify = () => {
      for (let i = 0; i < CALLS; i++) board.registers.runControl.modify({ gap: i & 7 });
    };
    const raw = () => {
      for (let i = 0; i < CALLS; i++) bus.write(address, ((bus.read(address) & ~0xf0) | ((i & 7) << 4)) >>> 0);
    };
    const reads = await nanoseconds(typed, bare);
    const changes = await nanoseconds(modify, raw);
    await crate.close();
    return {
      registerReadVsBareCall: summarise(reads.map(([ours, theirs]) => ours / theirs)),
      registerReadNs: summarise(reads.map(([ours]) => ours)),
      modifyVsRaw: summarise(changes.map(([ours, theirs]) => ours / theirs)),
      modifyNs: summarise(changes.map(([ours]) => ours)),
    };
  });
}
