// What a client tells a readout server to read: a block of words for the SLT, and one for each board.
import { checkInteger, InputError } from '../../common/errors.js';
import { CHANNELS, SLOTS } from '../../common/geometry.js';
import type { RunMode } from '../../common/settings.js';

/** Record ids are as they stand in a record's first word. */
export interface ServerConfiguration {
  slt: { station: number; crate: number; energyId: number; revision: number };
  boards: ServedBoard[];
}

export type ServedBoard = Record<keyof typeof FLT, number>;

const BLOCK_WORDS = 276;
const FIRST_BLOCK = 2;
const CARD_COUNT = 1;
const CONFIGURATION_WORDS = FIRST_BLOCK + (1 + SLOTS) * BLOCK_WORDS;
const Kind = { slt: 1, flt: 2 };
const Chain = { next: 271, children: 272, firstChild: 273 };
const NONE = 0xffffffff;

/** Places in a block. ORCA leaves the other words uninitialised. */
const SLT = { energyId: 4, station: 11, crate: 12, revision: 21 };
const FLT = {
  ...{ energyId: 1, waveformId: 2, histogramId: 3, slot: 11, crate: 12, postTrigger: 15, hardwareMode: 17, flags: 18 },
  ...{ channels: 19, runMode: 20, version: 22, pVersion: 23, shaping: 24, boxcar: 26 },
};

/** From this revision on, a server reads the SLT's FIFO, whatever the boards' modes. */
export const SIX_WORD_FIFO = 0x3010004;
export const BoardFlag = { sums: 0x40000, ownFifo: 0x200000, sumsOnly: 0x400000 } as const;
/** ORCA's run modes, by the board's filter. */
export const RUN_MODES = {
  energy: { trapezoid: 0, veto: 3, bipolar: 8 },
  trace: { trapezoid: 1, veto: 4, bipolar: 9 },
  histogram: { trapezoid: 2, veto: 2, bipolar: 2 },
} as const;

export function runModeOf({ runMode }: ServedBoard): RunMode | undefined {
  const modes = Object.keys(RUN_MODES) as RunMode[];
  return modes.find((mode) => Object.values<number>(RUN_MODES[mode]).includes(runMode));
}

const blockOf = (words: Uint32Array, index: number): Uint32Array =>
  words.subarray(FIRST_BLOCK + index * BLOCK_WORDS, FIRST_BLOCK + (index + 1) * BLOCK_WORDS);

export function encodeConfiguration({ slt, boards }: ServerConfiguration): Uint32Array {
  const words = new Uint32Array(CONFIGURATION_WORDS);
  const cards = (words[CARD_COUNT] = 1 + boards.length);
  const after = (index: number): number => (index + 1 < cards ? index + 1 : NONE);
  const put = (index: number, places: Record<string, number>, values: Record<string, number>): void => {
    const block = blockOf(words, index);
    block[0] = index === 0 ? Kind.slt : Kind.flt;
    for (const [key, at] of Object.entries(places)) block[at] = values[key]!;
    block.set(index === 0 ? [cards, 1, after(0)] : [after(index)], Chain.next);
  };
  put(0, SLT, slt);
  boards.forEach((board, i) => put(i + 1, FLT, board));
  return words;
}

/** Throws an InputError that names what is malformed. */
export function decodeConfiguration(words: Uint32Array): ServerConfiguration {
  if (words.length !== CONFIGURATION_WORDS) {
    throw new InputError(`It has ${words.length} words, not ${CONFIGURATION_WORDS}.`);
  }
  const cards = checkInteger('The number of cards', words[CARD_COUNT], 1, 1 + SLOTS);
  const get = <Places extends Record<string, number>>(index: number, places: Places): Places => {
    const block = blockOf(words, index);
    const kind = index === 0 ? 'slt' : 'flt';
    if (block[0] !== Kind[kind]) throw new InputError(`Card ${index} is no ${kind.toUpperCase()}.`);
    return Object.fromEntries(Object.entries(places).map(([key, at]) => [key, block[at]])) as Places;
  };
  const slt = get(0, SLT);
  checkInteger("The SLT's station", slt.station, 1, 31);
  checkCard(slt.crate, slt.revision >= SIX_WORD_FIFO ? [slt.energyId] : []);
  const boards: ServedBoard[] = [];
  for (let index = blockOf(words, 0)[Chain.firstChild]!; index !== NONE; index = blockOf(words, index)[Chain.next]!) {
    const board = checkBoard(get(checkInteger("A board's card", index, 1, cards - 1), FLT));
    // This also ends a chain that runs in a circle.
    if (boards.some(({ slot }) => slot === board.slot)) throw new InputError(`Station ${board.slot} comes twice.`);
    boards.push(board);
  }
  return { slt, boards };
}

function checkBoard(board: ServedBoard): ServedBoard {
  const mode = runModeOf(board);
  checkInteger('A station', board.slot, 1, SLOTS);
  if (!mode) throw new InputError(`Station ${board.slot} has the unknown run mode ${board.runMode}.`);
  if (mode === 'trace') checkInteger('A post-trigger time', board.postTrigger, 0, 2047);
  const ids = { energy: [board.energyId], trace: [board.energyId, board.waveformId], histogram: [board.histogramId] };
  checkCard(board.crate, ids[mode]);
  return { ...board, channels: board.channels % 2 ** CHANNELS };
}

function checkCard(crate: number, ids: number[]): void {
  checkInteger('A crate number', crate, 0, 15);
  for (const id of ids) checkInteger('A record id', id / 2 ** 18, 1, 0x1ffe);
}
