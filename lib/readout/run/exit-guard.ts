// Keeps a program that ends in mid-run from leaving the boards running and the file unfinished.
import { dieOf, ENDING_SIGNALS } from '../../common/signals.js';

export interface Guarded {
  /** Ends the run in order. */
  finish(): Promise<void>;
  /** Stops the boards at once. */
  halt(): void;
}

const runs = new Set<Guarded>();
let finishing = false;

function onSignal(signal: NodeJS.Signals): void {
  // A program with a listener of its own decides for itself what the signal means.
  if (finishing || process.listenerCount(signal) > 1) return;
  finishing = true;
  void Promise.all([...runs].map((run) => run.finish())).finally(() => dieOf(signal));
}

function onExit(): void {
  for (const run of runs) run.halt();
}

function unlisten(): void {
  for (const signal of ENDING_SIGNALS) process.off(signal, onSignal);
  process.off('exit', onExit);
}

/** Returns the function that ends the watch. */
export function guardAgainstExit(run: Guarded): () => void {
  if (runs.size === 0) {
    // First in line, so that a program's `once` listener is still there to be counted.
    for (const signal of ENDING_SIGNALS) process.prependListener(signal, onSignal);
    process.prependListener('exit', onExit);
  }
  runs.add(run);
  return () => {
    runs.delete(run);
    if (runs.size === 0) unlisten();
  };
}
