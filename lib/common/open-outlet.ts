// Outlets on terminals, pipes and the standard streams.
import { closeSync, constants, fstatSync, openSync, statSync } from 'node:fs';
import { isatty } from 'node:tty';
import { Outlet } from './outlet.js';
import { controllingTerminal } from './signals.js';

const UNBLOCKED = constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY;

/** Whether a path is a pipe or a terminal, whose reader can stop reading. */
export function isStream(path: string): boolean {
  try {
    const file = statSync(path);
    if (!file.isCharacterDevice()) return file.isFIFO();
    const descriptor = openSync(path, UNBLOCKED);
    const terminal = isatty(descriptor);
    closeSync(descriptor);
    return terminal;
  } catch {
    return false;
  }
}

/** Opens a terminal or pipe without waiting. A pipe is opened for reading too, as it may have no reader yet. */
export function openUnblocked(path: string): number {
  return openSync(path, constants.O_RDWR | constants.O_NONBLOCK | constants.O_NOCTTY);
}

/** A descriptor of our own for a standard stream, since the shell shares the stream's flags. */
function reopen(stream: 1 | 2): number {
  const file = fstatSync(stream);
  const paths = isatty(stream) || file.isFIFO() ? [`/proc/self/fd/${stream}`] : [];
  // After `su`, the terminal opens only by this name.
  if (isatty(stream) && file.rdev === controllingTerminal()) paths.push('/dev/tty');
  for (const path of paths) {
    try {
      return openSync(path, UNBLOCKED);
    } catch {
      // Another user's.
    }
  }
  // Node makes a pipe or socket non-blocking as it sets up the stream.
  return (stream === 1 ? process.stdout : process.stderr).fd ?? stream;
}

const standard = new Map<string, Outlet>();

function identityOf(stream: 1 | 2): string {
  const { dev, ino } = fstatSync(stream);
  return `${dev}:${ino}`;
}

/** Standard output or error. Where both are one terminal they share an outlet, which keeps their order. */
export function standardOutlet(stream: 1 | 2): Outlet {
  const identity = identityOf(stream);
  // A person at a terminal, or a pager that also takes the result, will read on.
  const patient = isatty(stream) || identity === identityOf(1);
  if (!standard.has(identity)) standard.set(identity, new Outlet(reopen(stream), { patient }));
  return standard.get(identity)!;
}
