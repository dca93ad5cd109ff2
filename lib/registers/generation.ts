import type { Generation } from '../common/geometry.js';

const GENERATION_2 = 0x20010104;
const GENERATION_3 = 0x20010300;
const EMPTY_SLOT = 0x1f000000;

/** Whether a word is what the bus gives where nothing answers. It may also be a register's true content. */
export function looksAbsent(word: number): boolean {
  return word === 0 || word === 0xffffffff || word === EMPTY_SLOT;
}

export function generationOf(versionWord: number): Generation {
  if (versionWord >= GENERATION_3) return 3;
  return versionWord >= GENERATION_2 ? 2 : 1;
}
