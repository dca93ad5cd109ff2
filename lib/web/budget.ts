/** Holds some work to a share of the time, by saying when to leave it undone. */
export class Budget {
  readonly #share: number;
  readonly #burstMs: number;
  #creditMs: number;
  #checked = performance.now();

  /** After a quiet time, up to `burstMs` may be spent at once. */
  constructor(share: number, burstMs: number) {
    this.#share = share;
    this.#burstMs = this.#creditMs = burstMs;
  }

  /** Does `work` if there is time left for it, and returns whether there was. */
  spend(work: () => void): boolean {
    const start = performance.now();
    this.#creditMs = Math.min(this.#burstMs, this.#creditMs + (start - this.#checked) * this.#share);
    this.#checked = start;
    if (this.#creditMs <= 0) return false;
    work();
    // The debt has a bound, so that one pause of the whole process does not blind the monitor for long.
    this.#creditMs = Math.max(-this.#burstMs, this.#creditMs - (performance.now() - start));
    return true;
  }
}
