import { setImmediate as nextTurn } from 'node:timers/promises';
import { dieOf, ENDING_SIGNALS } from '../common/signals.js';

// npm and a terminal each pass one Ctrl-C on, so the same one can arrive twice.
const ECHO_MS = 500;

/** The signal that has come, and whether it cut work short or was the way to end it. */
export interface Interruption {
  readonly signal: NodeJS.Signals;
  readonly at: number;
  cutShort: boolean;
}

const controller = new AbortController();
let received: Interruption | undefined;
let working = 0;

export const interruption = (): Interruption | undefined => received;

function onSignal(signal: NodeJS.Signals): void {
  if (received) {
    if (signal === 'SIGINT' && performance.now() - received.at > ECHO_MS) dieOf(signal);
  } else {
    received = { signal, at: performance.now(), cutShort: true };
    controller.abort(new Error('Interrupted.'));
  }
}

/**
 * Runs `work` with a signal that Ctrl-C aborts, so that it can tidy up. The command then dies of that signal, unless
 * the work is `endless` and has no other end. A second Ctrl-C ends the process at once.
 */
export async function interruptible<T>(
  work: (signal: AbortSignal) => Promise<T>,
  { endless = false } = {},
): Promise<T> {
  if (working++ === 0 && !received) for (const signal of ENDING_SIGNALS) process.on(signal, onSignal);
  let began = true;
  try {
    return await work(controller.signal);
  } catch (error) {
    began = error !== controller.signal.reason;
    throw error;
  } finally {
    // A signal that came during synchronous work is seen only once the event loop has polled.
    await nextTurn().then(() => nextTurn());
    if (received && endless && began) received.cutShort = false;
    if (--working === 0 && !received) for (const signal of ENDING_SIGNALS) process.off(signal, onSignal);
  }
}
