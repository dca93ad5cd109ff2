// What signals and a vanishing terminal mean to a process, for the command and for programs alike.
import { closeSync, readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { isMainThread } from 'node:worker_threads';

/** The device number of the terminal that sends this process its signals, or 0. Undefined without /proc. */
export function controllingTerminal(): number | undefined {
  try {
    const status = readFileSync('/proc/self/stat', 'latin1');
    return Number(status.slice(status.lastIndexOf(')')).split(' ')[5]);
  } catch {
    return undefined;
  }
}

/** The standard streams that were a terminal at the start. */
const onTerminal = [0, 1, 2].filter((stream) => isatty(stream));
// Node forgets that `nohup` had it ignore SIGHUP. What shows is that no stream is left on the terminal.
const detached = onTerminal.length === 0 || controllingTerminal() === 0;

/** The signals that ask this process to end. */
export const ENDING_SIGNALS: readonly NodeJS.Signals[] = [
  'SIGINT',
  'SIGTERM',
  ...(detached ? [] : ['SIGHUP' as const]),
];

const ignore = (): void => undefined;
let holders = 0;

/** Node restores a terminal's modes at exit, and aborts if the terminal is gone. It passes over a closed stream. */
function closeDeadTerminal(): void {
  for (const stream of onTerminal.filter((each) => !isatty(each))) {
    try {
      closeSync(stream);
    } catch {
      // The program has closed it itself.
    }
  }
}

/** Without a listener, even `console.log` ends a program whose terminal is gone. */
function forgiveDeadTerminal(this: NodeJS.WriteStream, error: NodeJS.ErrnoException): void {
  if (error.code !== 'EIO' && this.listenerCount('error') === 1) throw error;
}

/** Lets a detached process go on after a hang-up, until the function returned is called, and any exit cleanly. */
export function outliveTerminal(): () => void {
  if (!isMainThread) return ignore;
  if (!process.listeners('exit').includes(closeDeadTerminal)) {
    process.on('exit', closeDeadTerminal);
    if (onTerminal.includes(1)) process.stdout.on('error', forgiveDeadTerminal);
    if (onTerminal.includes(2)) process.stderr.on('error', forgiveDeadTerminal);
  }
  if (holders++ === 0 && detached) process.on('SIGHUP', ignore);
  let held = true;
  return () => {
    if (held && --holders === 0) process.off('SIGHUP', ignore);
    held = false;
  };
}

/** Runs the exit listeners and then dies of the signal. Only that, and no exit status, ends a shell's loop. */
export function dieOf(signal: NodeJS.Signals): never {
  process.once('exit', () => process.removeAllListeners(signal).kill(process.pid, signal));
  // A container's first process cannot die of its own signal.
  process.exit(128 + constants.signals[signal]);
}
