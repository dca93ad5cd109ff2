// What the host and the guest agree on.
export const CRATE_ID = 0xf174;
/** A second card with plain memory, for what a crate should be spared. */
export const SPARE_ID = 0xf175;
/** On the spare card, each read here takes the oldest access from its log: the address, plus 1 for a write. */
export const LOG_ADDRESS = 0x800000;
export const LOG_EMPTY = 0xffffffff;

/** Marks the lines of the console that hold a result. */
export const RESULT_MARK = '@result ';

export const POST_TRIGGER = 1024;
export const BOARD = { slot: 3, shaping: 6, gap: 7, threshold: 2500, postTrigger: POST_TRIGGER };

export function report(result) {
  console.log(`\n${RESULT_MARK}${JSON.stringify(result)}`);
}
