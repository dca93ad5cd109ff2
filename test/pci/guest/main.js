import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import Mocha from 'mocha';
import { report } from './setup.js';

// These tests remove PCI devices and lock the kernel down.
if (!readFileSync('/proc/cmdline', 'utf8').includes('fltv4_guest')) {
  throw new Error('This runs only inside the guest that "npm run test:pci" starts.');
}

function reportToHost(runner) {
  const finish = (test, error) => report({ test: test.fullTitle(), error: error && (error.stack ?? String(error)) });
  runner.on('pass', finish).on('fail', finish);
  runner.on('end', () => report({ ended: true }));
}

const mocha = new Mocha({ reporter: reportToHost, timeout: 180_000 });
await mocha.addFile(fileURLToPath(new URL('suite.js', import.meta.url))).loadFilesAsync();
mocha.run(() => process.exit());
