const EMPTY_SLOT = 0x1f000000;

/** In the SLT's table, these stand where the boards' has generations 1, 2 and 3. */
export const SLT_KINDS = ['auger', 'katrinFirst', 'katrin'] as const;

export const SltProject = { katrin: 0, auger: 1, edelweiss: 4 };

export const projectOf = (sltRevision: number): number => sltRevision >>> 28;

/** Whether a word is what the bus gives where nothing answers. It may also be a register's true content. */
export function looksAbsent(word: number): boolean {
  return word === 0 || word === 0xffffffff || word === EMPTY_SLOT;
}
