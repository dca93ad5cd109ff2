import { Status, TEXT_BYTES, TEXTS_KEPT } from '../bus/orca/protocol.js';
import { SLOTS } from '../common/geometry.js';
import { setText } from './packets.js';

const CARD_WORDS = 13;
export const ERROR_COUNTER_WORDS = (1 + SLOTS) * CARD_WORDS;
/** Where each kind is counted, in the status and for a card, and which list of the status has its texts. */
const KINDS = {
  error: { count: Status.errors, next: Status.nextError, ofCard: 1, list: 0 },
  message: { count: Status.messages, next: Status.nextMessage, ofCard: 2, list: 1 },
};

/** A run's errors and messages, as the status and the error counters show them. */
export class Reports {
  readonly byCard = new Uint32Array(ERROR_COUNTER_WORDS);
  lastError: string | undefined;
  private readonly counts = { error: 0, message: 0 };
  private readonly texts: string[] = [];

  add(kind: keyof typeof KINDS, text: string, slot?: number): void {
    const { list, ofCard } = KINDS[kind];
    const short = text.length < TEXT_BYTES ? text : `${text.slice(0, TEXT_BYTES - 4)}...`;
    this.texts[list * TEXTS_KEPT + (this.counts[kind]++ % TEXTS_KEPT)] = short;
    if (slot) this.byCard[slot * CARD_WORDS + ofCard]!++;
    if (kind === 'error') this.lastError = text;
  }

  fillIn(status: Uint32Array, swap: boolean): void {
    for (const kind of ['error', 'message'] as const) {
      status[KINDS[kind].count] = this.counts[kind];
      status[KINDS[kind].next] = this.counts[kind] % TEXTS_KEPT;
    }
    const at = (index: number): number => Status.texts + (index * TEXT_BYTES) / 4;
    this.texts.forEach((text, i) => setText(status.subarray(at(i), at(i + 1)), text, swap));
  }
}
