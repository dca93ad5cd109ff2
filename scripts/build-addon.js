// Compiles the addon. Crate computers are often offline, so Node's own headers are used where it has them.
import { spawnSync } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const prefix = join(realpathSync(process.execPath), '../..');
const local = !process.env.npm_config_nodedir && existsSync(join(prefix, 'include/node/common.gypi'));
const nodeGyp = createRequire(import.meta.url).resolve('node-gyp/bin/node-gyp.js');
const args = ['configure', 'build', '--jobs=max', '--loglevel=error', ...(local ? [`--nodedir=${prefix}`] : [])];
// Further arguments go to node-gyp. Standard output is kept for the result of whatever follows the build.
const { status } = spawnSync(process.execPath, [nodeGyp, ...args, ...process.argv.slice(2)], {
  stdio: ['ignore', 2, 2],
});
if (status !== 0) console.error('The addon did not build. It needs g++, make and python3.');
process.exitCode = status ?? 1;
