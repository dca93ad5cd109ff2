import type { Abortable } from '../bus/poll.js';
import type { In } from '../registers/fields.js';
import type { flt } from '../registers/flt.js';
import type { BoardAccess } from './access.js';
import { allIdle, changeAndWait } from './together.js';

export type BoardMode = In<typeof flt.control.fields.mode>;

interface ModeRequest {
  board: BoardAccess;
  mode: BoardMode;
}

/** Manual, section 6. */
export async function setModes(requests: readonly ModeRequest[], options?: Abortable): Promise<void> {
  for (const { board } of requests) board.checkNoRun();
  await allIdle(requests, options);
  await changeAndWait(requests, writeMode, options);
}

function writeMode({ board, mode }: ModeRequest): boolean {
  // The separate standby bit would hold the board whatever its mode.
  const standby = mode === 'standby' ? undefined : false;
  const fifoStopsWhenFull = mode === 'histogram' ? false : undefined;
  return board.registers.control.update({ mode, standby, fifoStopsWhenFull });
}
