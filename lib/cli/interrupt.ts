import { constants } from 'node:os';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
// npm and a terminal each pass one Ctrl-C on, so the same one can arrive twice.
const ECHO_MS = 500;

/** Runs `work` with a signal that Ctrl-C aborts, so that it can tidy up. A second Ctrl-C ends the process at once. */
export async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  let first = 0;
  const onSignal = (name: (typeof SIGNALS)[number]): void => {
    if (!controller.signal.aborted) {
      first = performance.now();
      controller.abort(new Error('Interrupted.'));
    } else if (name === 'SIGINT' && performance.now() - first > ECHO_MS) {
      process.exit(128 + constants.signals[name]);
    }
  };
  for (const name of SIGNALS) process.on(name, onSignal);
  try {
    return await work(controller.signal);
  } finally {
    for (const name of SIGNALS) process.off(name, onSignal);
  }
}
