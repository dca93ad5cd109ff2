import { mkdirSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { root, scratch, start, startCli, waitFor } from './index.js';

export const MIB = 1 << 20;

export function plainFile(bytes = 16 * MIB, path = join(scratch(), 'window')) {
  writeFileSync(path, '');
  truncateSync(path, bytes);
  return path;
}

/** A sysfs tree with the PCI devices given by address. A BAR is [start, bytes, flags]. */
export function fakeSysfs(devices) {
  const sysfs = scratch();
  for (const [address, options] of Object.entries(devices)) {
    const { bars = [[0xfd000000, 16 * MIB]], vendor = 0x1234, command = 2, driver, classCode = '0x118000' } = options;
    const folder = join(sysfs, 'bus/pci/devices', address);
    mkdirSync(folder, { recursive: true });
    const rows = Array.from({ length: 13 }, (_, index) => {
      if (!bars[index]) return [0, 0, 0];
      const [begin, bytes, flags = 0x40200] = bars[index];
      if (index < 6) plainFile(bytes, join(folder, `resource${index}`));
      return [begin, begin + bytes - 1, flags];
    });
    const long = (value) => `0x${value.toString(16).padStart(16, '0')}`;
    const config = Buffer.alloc(64);
    config.writeUInt16LE(vendor, 0);
    config.writeUInt16LE(command, 4);
    const resource = rows.map((row) => `${row.map(long).join(' ')}\n`).join('');
    const files = { resource, config, vendor: '0x1234\n', device: '0x0abc\n', class: `${classCode}\n`, enable: '0\n' };
    for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
    if (driver) symlinkSync(`../../drivers/${driver}`, join(folder, 'driver'));
  }
  return sysfs;
}

/** The error that a function throws. */
export function thrown(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
  throw new Error('Expected an error');
}

const library = (name) => JSON.stringify(pathToFileURL(join(root, 'dist', name)).href);
const PRELUDE = `const { openBus, attachBus } = await import(${library('bus/open.js')});
  const { AccessList } = await import(${library('bus/access-list.js')});`;

/** Runs module code in a process, with openBus and AccessList at hand. */
export const startProgram = (code, options) =>
  start(process.execPath, ['--input-type=module', '--eval', `${PRELUDE}\n${code}`], options);

/** The same in a worker, which also has `data` and `post`. */
export function startWorker(code, data) {
  const threads = `const { workerData: data, parentPort } = require('node:worker_threads');
    const post = (message) => parentPort.postMessage(message);`;
  return new Worker(`${threads} (async () => { ${PRELUDE}\n${code} })();`, { eval: true, workerData: data });
}

/** Starts `fltv4 serve` on a free pair of loopback ports. */
export async function startServe(device, ...args) {
  const { child, output, done } = startCli(['serve', '--port', '0', '--device', device, ...args], { timeout: 120_000 });
  await waitFor(() => output.stdout.endsWith('\n') || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(output.stderr);
  const stop = (signal = 'SIGTERM') => (child.kill(signal), done);
  return { device: output.stdout.trim(), output, stop };
}
