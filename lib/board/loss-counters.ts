import { readCounter, type BoardAccess } from './access.js';

export interface BoardLosses {
  inFifo: number;
  betweenFpgas: number;
}

/** Undefined where the firmware cannot count. */
export function readLosses(board: BoardAccess): BoardLosses | undefined {
  if (!board.has('lossCounters')) return undefined;
  const { bus, registers } = board;
  const inFifo = readCounter(bus, registers.lostInFifoHigh, registers.lostInFifoLow);
  const betweenFpgas = readCounter(bus, registers.lostBetweenFpgasHigh, registers.lostBetweenFpgasLow);
  board.checkPresent();
  return { inFifo, betweenFpgas };
}

export function clearLosses(board: BoardAccess): void {
  if (!board.has('lossCounters')) return;
  board.registers.lostInFifoLow.clear();
  board.registers.lostBetweenFpgasLow.clear();
}
