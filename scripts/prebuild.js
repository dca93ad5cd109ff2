// Before `npm pack`: links the addon once more, for computers that are older than this one and have no compiler.
// Afterwards, `--remove` takes it away, so that a checkout never runs a stale one.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const OBJECTS = 'build/Release/obj.target/fltv4';
const COMPAT = 'native/portable.cc';
/** What Node 20 itself needs. */
const GLIBC_MINOR = 28;

/** @type {(command: string, ...args: string[]) => string} */
const run = (command, ...args) => execFileSync(command, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 2] });

/** @param {string} target */
function link(target) {
  const objects = readdirSync(OBJECTS, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.o'));
  const wrapped = readFileSync(COMPAT, 'utf8').match(/(?<=^USE_FIRST_VERSION\(\w+, |^\w+ __wrap_)\w+/gm);
  run(
    'g++',
    ...['-shared', '-fPIC', '-O2', '-s', '-pthread', '-fvisibility=hidden', '-static-libstdc++', '-o', target, COMPAT],
    ...objects.map((name) => `${OBJECTS}/${name}`),
    // With `now`, a missing function shows as it loads. For `nodelete`, see binding.gyp.
    '-Wl,--exclude-libs,ALL,--gc-sections,-z,now,-z,nodelete',
    ...wrapped.map((name) => `-Wl,--wrap=${name}`),
  );
}

/** @param {string} target */
function reportDemands(target) {
  const needs = [...run('objdump', '-T', target).matchAll(/GLIBC_2\.(\d+)\S*\s+(\S+)/g)];
  console.error(`The packed addon needs glibc 2.${Math.max(...needs.map(([, minor]) => Number(minor)))} or later.`);
  const late = needs.filter(([, minor]) => Number(minor) > GLIBC_MINOR).map(([, , name]) => name);
  if (late.length > 0)
    console.error(`That is more than Node needs. To lower it, add to ${COMPAT}: ${late.join(', ')}.`);
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('prebuilds', { recursive: true, force: true });
if (!process.argv.includes('--remove')) {
  const folder = `prebuilds/linux-${process.arch}`;
  run(process.execPath, 'scripts/build-addon.js');
  mkdirSync(folder, { recursive: true });
  link(`${folder}/fltv4.node`);
  reportDemands(`${folder}/fltv4.node`);
}
