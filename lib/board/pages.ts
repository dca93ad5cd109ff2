import type { AccessList } from '../bus/access-list.js';
import { encode, layoutIn } from '../registers/fields.js';
import { flt } from '../registers/flt.js';
import { slt } from '../registers/slt.js';
import { CHANNEL_STRIDE } from '../registers/table.js';
import type { Board } from './board.js';

export const PAGES = 64;
export const PAGE_WORDS = flt.ramData.length;

const MANUAL = encode(layoutIn(slt.pageSelect.fields.manual, 3)!, 'PageSelect', true);

export function pageAddress(board: Board, channel: number): number {
  return board.target.base + channel * CHANNEL_STRIDE + flt.ramData.offset;
}

/** Manual, section 12. Adds to `list` the reading of `count` words of one RAM page, from word `first` on. */
export function addPageRead(
  list: AccessList,
  board: Board,
  channel: number,
  page: number,
  first = 0,
  count: number = PAGE_WORDS,
): AccessList {
  return list.write(slt.pageSelect.offset, MANUAL | page).readBlock(pageAddress(board, channel) + first * 4, count);
}
