const PERIOD_MS = 1000;

/** Work on a file, such as syncing it, that is done once a second and that no write waits for. */
export class Upkeep {
  /** The first error of the work. The owner reports it when it is next called. */
  failure: Error | undefined;
  readonly #work: () => Promise<void>;
  readonly #timer: NodeJS.Timeout;
  #queue = Promise.resolve();
  #rounds = 0;

  constructor(work: () => Promise<void>) {
    this.#work = work;
    this.#timer = setInterval(() => void (this.#rounds === 0 && this.#addRound()), PERIOD_MS).unref();
  }

  /** Does the work once more, after any that is under way. */
  async now(): Promise<void> {
    await this.#addRound();
    if (this.failure) throw this.failure;
  }

  /** Does the work a last time. */
  finish(): Promise<void> {
    this.stop();
    return this.now();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #addRound(): Promise<void> {
    this.#rounds++;
    return (this.#queue = this.#queue
      .then(this.#work)
      .catch((error: unknown) => void (this.failure ??= error as Error))
      .then(() => void this.#rounds--));
  }
}
