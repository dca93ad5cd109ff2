import { spawnSync } from 'node:child_process';

/**
 * Runs a command under one line that says what it does, and shows its output only if it fails, which ends this process.
 * Standard output is kept for the result of whatever follows the build.
 * @type {(title: string, command: string[], advice?: string) => Promise<void>}
 */
export async function step(title, [command, ...args], advice = '') {
  console.error(`${title}...`);
  const { status, error, stdout, stderr } = spawnSync(command, args, { encoding: 'utf8', maxBuffer: Infinity });
  if (status === 0) return;
  const output = error ? `Cannot run ${command}: ${error.message}\n` : stdout + stderr;
  await new Promise((written) => process.stderr.write(`${output}${advice}\n`, written));
  process.exit(status ?? 1);
}
