// Brings a checkout up to date, so that `npm start` and `npm test` need no step before them.
import { readdirSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { step } from './step.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** @type {(path: string) => number} */
const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @type {(folder: string) => number} */
const newestIn = (folder) =>
  Math.max(...readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => changed(`${folder}/${name}`)));

if (changed('node_modules/.package-lock.json') < changed('package-lock.json')) {
  await step('Installing dependencies', ['npm', 'install', '--ignore-scripts', '--include=dev', '--no-save']);
}
if (changed('build/Release/fltv4.node') < Math.max(newestIn('native'), changed('binding.gyp'))) {
  await import('./build-addon.js');
}
await step('Compiling the TypeScript', ['npm', 'run', '--silent', 'prepare']);
