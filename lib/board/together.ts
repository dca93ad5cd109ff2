// Steps that several boards of a crate take side by side, so that a remote crate needs no more round trips than for one.
import { gather } from '../bus/gather.js';
import { poll, type Abortable } from '../bus/poll.js';
import { DeviceError } from '../common/errors.js';
import type { BoardAccess } from './access.js';

const BUSY_MS = 1000;

/** A board, or a board with what it is to be given. */
type OnBoard = BoardAccess | { readonly board: BoardAccess };

const boardOf = (item: OnBoard): BoardAccess => ('board' in item ? item.board : item);

/** `items.map(work)`, under the rules of `gather`. */
export function together<Item extends OnBoard, Result>(items: readonly Item[], work: (item: Item) => Result): Result[] {
  return items[0] ? gather(boardOf(items[0]).bus, items, work) : [];
}

/** Waits, for a second at most, until each board's busy flag has been seen clear. */
export async function allIdle(items: readonly OnBoard[], { signal }: Abortable = {}): Promise<void> {
  let busy = items.map(boardOf);
  const noneBusy = (): boolean => {
    const flags = together(busy, isBusy);
    return (busy = busy.filter((_, i) => flags[i])).length === 0;
  };
  if (!busy[0] || (await poll(busy[0].bus.clock, noneBusy, BUSY_MS, signal))) return;
  const cure = 'If it stays so, reset the boards or switch the crate off and on.';
  throw new DeviceError('timeout', `The board in slot ${busy[0].slot} is still busy after ${BUSY_MS} ms. ${cure}`);
}

function isBusy(board: BoardAccess): boolean {
  const { status } = board.registers;
  return status.decode(board.trust(status.read())).busy;
}

/** Makes a change that keeps a board busy, and waits for the boards of which `change` says that it wrote. */
export async function changeAndWait<Item extends OnBoard>(
  items: readonly Item[],
  change: (item: Item) => boolean,
  options?: Abortable,
): Promise<void> {
  const wrote = together(items, change);
  const changed = items.filter((_, i) => wrote[i]);
  await allIdle(changed, options);
}
