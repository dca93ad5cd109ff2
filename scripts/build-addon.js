// Compiles the addon. Crate computers are often offline, so Node's own headers are used where it has them.
import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { step } from './step.js';

const prefix = join(realpathSync(process.execPath), '../..');
const local = !process.env.npm_config_nodedir && existsSync(join(prefix, 'include/node/common.gypi'));
const nodeGyp = createRequire(import.meta.url).resolve('node-gyp/bin/node-gyp.js');
const args = ['configure', 'build', '--jobs=max', '--loglevel=error', ...(local ? [`--nodedir=${prefix}`] : [])];
// Further arguments go to node-gyp.
const command = [process.execPath, nodeGyp, ...args, ...process.argv.slice(2)];
await step('Compiling the addon', command, 'The addon did not build. It needs g++ 12 or later, make and python3.');
