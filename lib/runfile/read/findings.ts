import { safeText } from '../../common/safe-text.js';
import type { Excerpt } from '../orca/excerpt.js';

const MAX_PER_TOPIC = 5;

export const SALVAGE_CURE = 'To read what is sound, give inspect, convert or report --salvage (in code: salvage).';

/** What one pass over a run's files finds besides their data. */
export class Findings {
  /** The file that is being read. */
  path: string;
  readonly skipped = new Map<string, number>();
  /** Something is missing, doubled or damaged. */
  flawed = false;
  /** What the file says of itself, if it is a selection or was made from an incomplete one. */
  excerpt: Excerpt | undefined;
  readonly #warnings: string[] = [];
  readonly #counts = new Map<string, number>();

  constructor(path: string) {
    this.path = path;
  }

  get warnings(): string[] {
    const left = [...this.#counts.values()].reduce((sum, count) => sum + Math.max(0, count - MAX_PER_TOPIC), 0);
    return left > 0 ? [...this.#warnings, `There are ${left} more warnings like these.`] : [...this.#warnings];
  }

  /** Keeps the first few warnings on each topic, so that their number has a bound. */
  warn(topic: string, message: string, path = this.path): void {
    const count = (this.#counts.get(topic) ?? 0) + 1;
    this.#counts.set(topic, count);
    if (count <= MAX_PER_TOPIC) this.#warnings.push(safeText(`${path} ${message}`));
  }

  /** A warning after which the run cannot be called complete. */
  flaw(topic: string, message: string, path = this.path): void {
    this.flawed = true;
    this.warn(topic, message, path);
  }

  count(topic: string): number {
    return this.#counts.get(topic) ?? 0;
  }

  countSkipped(name: string): void {
    this.skipped.set(name, (this.skipped.get(name) ?? 0) + 1);
  }
}
