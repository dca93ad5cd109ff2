import { spawn } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** The path of a reference file kept beside the checkout. Where it is absent, the calling test shows as pending. */
export function sharedFile(mochaContext, name) {
  const path = join(root, '../shared', name);
  if (!existsSync(path)) mochaContext.skip();
  return path;
}

let scratchRoot;

/** A new empty folder, removed when the process ends. */
export function scratch() {
  if (!scratchRoot) {
    scratchRoot = mkdtempSync(join(tmpdir(), 'fltv4-test-'));
    process.on('exit', () => rmSync(scratchRoot, { recursive: true, force: true }));
  }
  return mkdtempSync(join(scratchRoot, 'd'));
}

/** Starts a program. `done` gives its status and output. It never inherits a device from the environment. */
export function start(command, args, { env, ...options } = {}) {
  const child = spawn(command, args, {
    timeout: 60_000,
    killSignal: 'SIGKILL',
    env: { ...process.env, FLTV4_DEVICE: undefined, ...env },
    ...options,
  });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) child[name]?.setEncoding('utf8').on('data', (text) => (output[name] += text));
  const done = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (status, signal) => resolve({ status, signal, ...output }));
  });
  return { child, output, done };
}

export const startCli = (args, options) =>
  start(process.execPath, [join(root, 'bin/fltv4.js'), ...args], { cwd: scratch(), ...options });

export const cli = (args, options) => startCli(args, options).done;

/** The error with which a promise rejects. */
export async function rejection(promise) {
  try {
    await promise;
  } catch (error) {
    return error;
  }
  throw new Error('Expected a rejection');
}

export async function waitFor(condition, ms = 20_000) {
  for (const end = Date.now() + ms; Date.now() < end; await new Promise((resolve) => setTimeout(resolve, 20))) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`Still waiting for ${condition}`);
}
