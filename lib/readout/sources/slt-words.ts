// The six words of an event in the SLT's FIFO. Each has its number, from 1, in bits 31:29.
import { SLT_EVENT_WORDS } from '../../runfile/orca/records.js';

export function isNumbered(words: Uint32Array, at: number): boolean {
  const wrong =
    (words[at]! ^ (1 << 29)) |
    (words[at + 1]! ^ (2 << 29)) |
    (words[at + 2]! ^ (3 << 29)) |
    (words[at + 3]! ^ (4 << 29)) |
    (words[at + 4]! ^ (5 << 29)) |
    (words[at + 5]! ^ (6 << 29));
  return wrong >>> 29 === 0;
}

/** How many words of an event are still in the FIFO, if the block has slipped and ends within one. Otherwise 0. */
export function wordsMissing(block: Uint32Array): number {
  const begun = block.at(-1)! >>> 29;
  if (begun < 1 || begun >= SLT_EVENT_WORDS) return 0;
  const inOrder = block.subarray(-begun).every((word, i) => word >>> 29 === i + 1);
  // Without word numbers, a top bit of the data could look like them. The end of an event before it settles that.
  return inOrder && block.at(-begun - 1)! >>> 29 === SLT_EVENT_WORDS ? SLT_EVENT_WORDS - begun : 0;
}

/** Moves the whole events to the front, and returns their words. */
export function keepWholeEvents(block: Uint32Array): number {
  let kept = 0;
  for (let at = 0; at + SLT_EVENT_WORDS <= block.length; at++) {
    if (!isNumbered(block, at)) continue;
    block.copyWithin(kept, at, at + SLT_EVENT_WORDS);
    kept += SLT_EVENT_WORDS;
    at += SLT_EVENT_WORDS - 1;
  }
  return kept;
}

export function slotOfEvent(words: Uint32Array, at: number): number {
  return (words[at + 2]! >>> 24) & 0x1f;
}

export function secondOfEvent(words: Uint32Array, at: number): number {
  return (words[at]! & 7) * 2 ** 29 + (words[at + 1]! & 0x1fffffff);
}
