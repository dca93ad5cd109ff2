import type { Entry } from './reader.js';

/** Entries that a replay may pass over: only accesses must match. */
const INCIDENTAL = new Set(['now', 'wall', 'sleep', 'wake', 'link']);
const FINAL = new Set(['close', 'cut', 'damage']);

/** The place that a replay has reached in its session. It stays on the last entry. */
export class Tape {
  next: Entry;
  position = 0;
  onPassed: (entry: Entry) => void = () => {};
  private readonly entries: Iterator<Entry, void>;

  constructor(entries: Iterator<Entry, void>) {
    this.entries = entries;
    this.next = entries.next().value!;
  }

  get ended(): boolean {
    return FINAL.has(this.next.type);
  }

  get atIncidental(): boolean {
    return INCIDENTAL.has(this.next.type);
  }

  advance(): void {
    if (this.ended) return;
    const passed = this.next;
    this.next = this.entries.next().value!;
    this.position++;
    this.onPassed(passed);
  }

  skipIncidental(): Entry {
    while (this.atIncidental) this.advance();
    return this.next;
  }

  stop(): void {
    this.next = { type: 'close' };
  }
}
