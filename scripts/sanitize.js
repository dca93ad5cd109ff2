// Runs the addon's tests under the address and undefined-behaviour sanitizers, in a copy with a build of its own.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const TESTS = ['test/{bus,server}/**/*.test.js'];

const root = fileURLToPath(new URL('..', import.meta.url));
const copy = join(root, '.cache/sanitize/fltv4');

/** @type {(tool: string, args: string[], env?: NodeJS.ProcessEnv) => void} */
function run(tool, args, env) {
  const options = { cwd: copy, env: { ...process.env, ...env } };
  const { status } = spawnSync(join(root, 'node_modules/.bin', tool), args, { ...options, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

/** @type {(target: string, path: string) => void} */
function link(target, path) {
  rmSync(path, { force: true });
  if (existsSync(target)) symlinkSync(target, path);
}

/** @type {(name: string) => string} */
const library = (name) => execFileSync('g++', [`-print-file-name=${name}`], { encoding: 'utf8' }).trim();

mkdirSync(copy, { recursive: true });
for (const name of [
  '.mocharc.json',
  'package.json',
  'binding.gyp',
  'bin',
  'cjs',
  'dist',
  'docs',
  'native',
  'schemas',
  'test',
]) {
  rmSync(join(copy, name), { recursive: true, force: true });
  if (existsSync(join(root, name)))
    cpSync(join(root, name), join(copy, name), { recursive: true, preserveTimestamps: true });
}
link(join(root, 'node_modules'), join(copy, 'node_modules'));
link(join(root, '../shared'), join(copy, '../shared'));

run('node-gyp', ['configure', '--loglevel', 'error', '--', '-Dsanitize=address,undefined']);
run('node-gyp', ['build', '--jobs', 'max', '--loglevel', 'error']);
run('mocha', ['--timeout', '180000', ...TESTS], {
  // Node is not built with the sanitizer, whose runtime must come first and must find C++'s exceptions at its start.
  LD_PRELOAD: `${library('libasan.so')} ${library('libstdc++.so')}`,
  // Node does not free its own memory at exit, and the tests send SIGBUS on purpose.
  ASAN_OPTIONS: 'detect_leaks=0:handle_sigbus=0:abort_on_error=1',
  UBSAN_OPTIONS: 'print_stacktrace=1:abort_on_error=1',
});
