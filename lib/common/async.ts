/** Lets sequences that share a piece of hardware run one after another, even if the caller does not await them. */
export class Mutex {
  private last: Promise<unknown> = Promise.resolve();

  run<T>(work: () => Promise<T>): Promise<T> {
    const turn = this.last.then(work);
    this.last = turn.catch(() => undefined);
    return turn;
  }
}

/** As try and finally, but where both fail, the error of `work` is thrown, since it is the cause. */
export async function withCleanup<T>(work: () => Promise<T>, cleanup: () => Promise<void> | void): Promise<T> {
  let result: T;
  try {
    result = await work();
  } catch (error) {
    await (async () => cleanup())().catch(() => undefined);
    throw error;
  }
  await cleanup();
  return result;
}
