import { InputError } from '../../common/errors.js';

/** Garbage soon shows many ids. A sound file has none that its header does not name. */
const MAX_UNNAMED_IDS = 4;

/** What one pass over a file finds besides its data. */
export class Findings {
  readonly skipped = new Map<string, number>();
  /** The last run record so far was a stop, and no record was cut short. */
  complete = false;
  simulated = false;
  subRuns = 1;
  /** Of the last file that was joined to the first. */
  part: number | undefined;
  readonly #path: string;
  readonly #warnings = new Map<string, string>();
  readonly #unnamed = new Map<number, number>();

  constructor(path: string) {
    this.#path = path;
  }

  get warnings(): string[] {
    return [...this.#warnings.values()];
  }

  /** Keeps the first warning on each topic, so that their number has a bound. */
  warn(topic: string, message: string): void {
    if (!this.#warnings.has(topic)) this.#warnings.set(topic, `${this.#path} ${message}`);
  }

  countSkipped(name: string): void {
    this.skipped.set(name, (this.skipped.get(name) ?? 0) + 1);
  }

  /** Notes a record whose id the header does not name. False if there are too many for the file to be sound. */
  tolerateUnnamed(id: number, offset: number): boolean {
    if (!this.#unnamed.has(id)) this.#unnamed.set(id, offset);
    this.warn('unnamed', `has a record at byte ${offset} that its header does not name. It may be damaged.`);
    return this.#unnamed.size <= MAX_UNNAMED_IDS;
  }

  cutShort(offset: number): void {
    this.complete = false;
    this.warn('end', `is cut short: the record at byte ${offset} is not whole. Everything before it was read.`);
  }

  /** Damage most likely began at the first record that the header does not name. */
  damage(offset: number, cause: string): InputError {
    const sound = Math.min(offset, ...this.#unnamed.values());
    return new InputError(
      `${this.#path} is damaged at byte ${offset}: ${cause}. To use the part before, copy it with "head -c ${sound}".`,
    );
  }
}
