import { SLOTS } from '../common/geometry.js';
import { flt } from './flt.js';
import { projectOf, SltProject } from './generation.js';
import { slt } from './slt.js';
import { CHANNEL_STRIDE, isSafeToRead, SLOT_STRIDE, type RegisterSpec, type RegisterTable } from './table.js';

/** The SLT's event FIFO pops at every address of this window. */
const FIFO_WINDOW_BYTES = 0x40000;

const unsafe = (table: RegisterTable): RegisterSpec[] => Object.values(table).filter((spec) => !isSafeToRead(spec));
const onBoard = new Map(unsafe(flt).map((spec) => [spec.offset, spec]));
const onSlt = new Map(unsafe(slt).map((spec) => [spec.offset, spec]));

/** Reads a word that reading does not change. */
type Read = (address: number) => number;

/** Auger's SLT has its id where the others have their FIFO. */
export function isAugerId(address: number, read: Read): boolean {
  const atId = address === slt.augerIdLow.offset || address === slt.augerIdHigh.offset;
  return atId && projectOf(read(slt.revision.offset)) === SltProject.auger;
}

function unsafeAt(address: number, read: Read): string | undefined {
  const slot = Math.floor(address / SLOT_STRIDE);
  if (slot >= 1 && slot <= SLOTS) {
    // A board may ignore the channel's bits in the address of a register that all channels share.
    const spec = onBoard.get(address % CHANNEL_STRIDE);
    return spec && `${spec.name} of slot ${slot}`;
  }
  if (isAugerId(address, read)) return undefined;
  const intoFifo = address - slt.eventFifoData.offset;
  const spec = intoFifo >= 0 && intoFifo < FIFO_WINDOW_BYTES ? slt.eventFifoData : onSlt.get(address);
  return spec && `${spec.name} of the SLT`;
}

/** The first register, among `count` words from `address` on, that reading may change. */
export function findReadEffect(address: number, count: number, read: Read): string | undefined {
  for (let word = 0; word < count; word++) {
    const found = unsafeAt(address + 4 * word, read);
    if (found) return found;
  }
  return undefined;
}
