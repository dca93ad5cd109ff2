import { join } from 'node:path';
import { root, scratch, start } from './index.js';

export const FLTV4 = [process.execPath, join(root, 'bin/fltv4.js')];

/** Starts a command on a terminal of 80 x 24. `done` gives all that it showed, and its status or minus its signal. */
export function onTerminal(command, { detached = false, cwd = scratch() } = {}) {
  const args = [join(root, 'test/support/terminal.py'), detached ? 'detached' : 'attached', ...command];
  const { child, output, done } = start('python3', args, { cwd, timeout: 120_000 });
  child.stdin.on('error', () => {});
  return {
    type: (keys) => child.stdin.write(keys),
    hangUp: () => child.stdin.end(),
    shows: (text) => output.stdout.includes(text),
    done: done.then(({ stdout, stderr }) => ({ status: parseInt(stderr), screen: stdout.replaceAll('\r\n', '\n') })),
  };
}
