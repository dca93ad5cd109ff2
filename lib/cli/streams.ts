// The one place through which all that a command prints passes, whoever prints it.
import { setTimeout as sleep } from 'node:timers/promises';
import { format } from 'node:util';
import { standardOutlet } from '../common/open-outlet.js';
import { LAST_PATIENCE_MS, type Outlet } from '../common/outlet.js';
import { safeText } from '../common/safe-text.js';

/** A terminal's outlet. To a pipe Node writes without blocking already, and faster. */
let screen: Outlet | undefined;

function divert(stream: NodeJS.WriteStream, outlet: Outlet): void {
  stream.write = (text: string | Uint8Array, ...rest: unknown[]): boolean => {
    const done = rest.find((argument) => typeof argument === 'function') as (() => void) | undefined;
    outlet.write(safeText(Buffer.from(text).toString()), () => {
      if (done) process.nextTick(done);
      if (!outlet.blocked) process.nextTick(() => stream.emit('drain'));
    });
    return !outlet.blocked;
  };
}

/** From here on no output blocks, and no message holds a secret or steers the terminal. Piped data stays as it is. */
export function guardStreams(): void {
  if (process.stdout.isTTY) divert(process.stdout, (screen = standardOutlet(1)));
  divert(process.stderr, standardOutlet(2));
  console.log = (...parts: unknown[]) => printAsIs(`${safeText(format(...parts))}\n`);
  // A reader that has seen enough, such as `head`, is no error.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') return;
    console.error(`fltv4: Cannot write to standard output: ${error.message}`);
    process.exitCode = 1;
  });
}

/** For text of the command's own making, which may move the cursor. */
export function printAsIs(text: string): void {
  (screen ?? process.stdout).write(text);
}

/** Whether a live display should leave out a picture. A pipe may fall some way behind, as its reader wants them all. */
export function outputIsBehind(): boolean {
  return screen ? screen.blocked : process.stdout.writableLength > 16 << 20;
}

/** Gives a pipe's reader a moment to take the rest. Outlets do so themselves, at exit. */
export async function lastWords(): Promise<void> {
  if (screen || process.stdout.writableLength === 0) return;
  await Promise.race([new Promise((resolve) => process.stdout.write('', resolve)), sleep(LAST_PATIENCE_MS)]);
}
