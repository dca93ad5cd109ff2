// Brings a checkout up to date, so that `npm start` and `npm test` need no step before them.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** @type {(command: string, ...args: string[]) => void} */
function run(command, ...args) {
  // Standard output is kept for the result of the command that follows.
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (error) console.error(`Cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

/** @type {(path: string) => number} */
const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @type {(folder: string) => number} */
const newestIn = (folder) =>
  Math.max(...readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => changed(`${folder}/${name}`)));

if (changed('node_modules/.package-lock.json') < changed('package-lock.json')) {
  run('npm', 'install', '--ignore-scripts', '--include=dev', '--no-save');
}
if (changed('build/Release/fltv4.node') < Math.max(newestIn('native'), changed('binding.gyp'))) {
  run(process.execPath, 'scripts/build-addon.js');
}
run('npm', 'run', '--silent', 'prepare');
