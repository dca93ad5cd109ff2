// Builds the guest from Debian's packages, without installing any.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { root, scratch } from '../support/index.js';

const CACHE = join(root, '.cache/pci');
const MODULES = ['uio', 'uio_pci_generic', 'uio_aec'];
/** Large, and not needed to take a run. */
const LEFT_OUT = ['node-gyp', 'node-addon-api', 'h5wasm'];

function run(command, args, options) {
  try {
    return execFileSync(command, args, { encoding: 'utf8', stdio: 'pipe', timeout: 600_000, ...options });
  } catch (error) {
    const cure = 'The guest needs Debian 12 on x86-64 with qemu-system-x86 and cpio, after "apt-get update".';
    throw new Error(`${command} failed: ${error.stderr || error.message}\n${cure}`, { cause: error });
  }
}

function copy(from, to, filter) {
  fs.mkdirSync(dirname(to), { recursive: true });
  fs.cpSync(from, to, { recursive: true, dereference: true, filter });
}

function pack(tree) {
  const archive = join(scratch(), 'tree.cpio');
  const input = fs.readdirSync(tree, { recursive: true }).sort().join('\n');
  run('cpio', ['--quiet', '-o', '-H', 'newc', '-R', '0:0', '-O', archive], { cwd: tree, input });
  return archive;
}

/** Fills a folder of the cache once. An interrupted attempt leaves nothing under its name. */
function cached(name, fill) {
  const folder = join(CACHE, name);
  if (fs.existsSync(folder)) return folder;
  fs.mkdirSync(CACHE, { recursive: true });
  const unfinished = fs.mkdtempSync(join(CACHE, 'unfinished-'));
  fill(unfinished);
  fs.renameSync(unfinished, folder);
  return folder;
}

function fetchSystem(folder) {
  const [kernel] = /linux-image-\d\S+/.exec(run('apt-cache', ['depends', 'linux-image-amd64'])) ?? [];
  console.error(`Fetching ${kernel} and busybox-static into ${CACHE}`);
  const cwd = scratch();
  run('apt-get', ['download', kernel ?? 'linux-image-amd64', 'busybox-static'], { cwd });
  for (const name of fs.readdirSync(cwd)) run('dpkg', ['-x', name, 'files'], { cwd });
  const files = fs.readdirSync(join(cwd, 'files'), { recursive: true });
  const take = (pattern, name) =>
    copy(
      join(
        cwd,
        'files',
        files.find((file) => pattern.test(file)),
      ),
      join(folder, name),
    );
  take(/^boot\/vmlinuz/, 'vmlinuz');
  take(/bin\/busybox$/, 'busybox');
  for (const name of MODULES) take(new RegExp(`/${name}\\.ko$`), `${name}.ko`);
  fs.rmSync(cwd, { recursive: true });
}

function packBase(system, folder) {
  const tree = scratch();
  for (const name of ['proc', 'sys', 'dev', 'tmp']) fs.mkdirSync(join(tree, name));
  copy(join(system, 'busybox'), join(tree, 'bin/busybox'));
  copy(process.execPath, join(tree, 'bin/node'));
  for (const name of MODULES) copy(join(system, `${name}.ko`), join(tree, `modules/${name}.ko`));
  const libraries = run('ldd', [process.execPath, join(root, 'build/Release/fltv4.node')]).match(/\/\S+(?= \()/g);
  for (const library of new Set(libraries)) copy(library, join(tree, library));
  copy(pack(tree), join(folder, 'base.cpio'));
}

/** The folders of these packages and of all that they need. */
function packageFolders(names, found = new Set(), from = root) {
  for (const name of names) {
    const folder = [from, root].map((base) => join(base, 'node_modules', name)).find(fs.existsSync);
    if (!folder || found.has(folder) || LEFT_OUT.includes(name)) continue;
    const { dependencies = {} } = JSON.parse(fs.readFileSync(join(folder, 'package.json')));
    packageFolders(Object.keys(dependencies), found.add(folder), folder);
  }
  return found;
}

function packProject() {
  const tree = scratch();
  const { dependencies } = JSON.parse(fs.readFileSync(join(root, 'package.json')));
  const own = ['package.json', 'bin', 'cjs', 'dist', 'build/Release/fltv4.node', 'test/support', 'test/pci/guest'];
  const paths = [
    ...own.map((name) => join(root, name)),
    ...packageFolders(['mocha', 'chai', ...Object.keys(dependencies)]),
  ];
  const isNeeded = (path) => !/\.([cm]?ts|map|md)$/.test(path);
  for (const path of paths) copy(path, join(tree, 'fltv4', path.slice(root.length)), isNeeded);
  copy(join(root, 'test/pci/guest/init'), join(tree, 'init'));
  fs.chmodSync(join(tree, 'init'), 0o755);
  return pack(tree);
}

/** A kernel, and an initramfs with Node and the project as it is built now. */
export function buildGuest() {
  const system = cached(`system-${MODULES.join('-')}`, fetchSystem);
  const base = cached(`node-${process.version}-${MODULES.join('-')}`, (folder) => packBase(system, folder));
  const initrd = join(scratch(), 'initrd.cpio');
  fs.copyFileSync(join(base, 'base.cpio'), initrd);
  fs.appendFileSync(initrd, fs.readFileSync(packProject()));
  return { kernel: join(system, 'vmlinuz'), initrd };
}
