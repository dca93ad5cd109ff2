import { SLOTS } from '../common/geometry.js';
import { flt } from './flt.js';
import { slt } from './slt.js';
import { CHANNEL_STRIDE, isSafeToRead, SLOT_STRIDE, type RegisterSpec, type RegisterTable } from './table.js';

/** The SLT's event FIFO pops at every address of this window. */
const FIFO_WINDOW_BYTES = 0x40000;

const unsafe = (table: RegisterTable): RegisterSpec[] => Object.values(table).filter((spec) => !isSafeToRead(spec));
const onBoard = new Map(unsafe(flt).map((spec) => [spec.offset, spec]));
const onSlt = new Map(unsafe(slt).map((spec) => [spec.offset, spec]));

function unsafeAt(address: number): string | undefined {
  const slot = Math.floor(address / SLOT_STRIDE);
  if (slot >= 1 && slot <= SLOTS) {
    // A board may ignore the channel's bits in the address of a register that all channels share.
    const spec = onBoard.get(address % CHANNEL_STRIDE);
    return spec && `${spec.name} of slot ${slot}`;
  }
  const intoFifo = address - slt.eventFifoData.offset;
  const spec = intoFifo >= 0 && intoFifo < FIFO_WINDOW_BYTES ? slt.eventFifoData : onSlt.get(address);
  return spec && `${spec.name} of the SLT`;
}

/** The first register, among `count` words from `address` on, that reading may change. */
export function findReadEffect(address: number, count: number): string | undefined {
  for (let word = 0; word < count; word++) {
    const found = unsafeAt(address + 4 * word);
    if (found) return found;
  }
  return undefined;
}
