// Compiles the addon, unless the one that came in the tarball loads here.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const prebuilt = fileURLToPath(new URL(`../prebuilds/linux-${process.arch}/fltv4.node`, import.meta.url));

/** In a process of its own, since a binary for another system may crash. */
function prebuiltLoads() {
  if (!existsSync(prebuilt)) return false;
  if (spawnSync(process.execPath, ['-e', 'require(process.argv[1])', prebuilt]).status === 0) return true;
  console.error('The addon that came with the package does not load on this computer.');
  return false;
}

// For a git URL, npm first installs in a clone of its own, only to pack it. What was built there would be thrown away.
const onlyPacking = process.env._PACOTE_NO_PREPARE_ && process.env.INIT_CWD === process.cwd();
if (!onlyPacking && !prebuiltLoads()) await import('./build-addon.js');
