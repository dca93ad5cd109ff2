// What a short program or command costs before it does anything, and its round trips to a remote crate.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openSim } from '#lib/bus/sim/index.js';
import { Link } from '#lib/server/link.js';
import { CrateServer } from '#lib/server/server.js';
import { crateFile } from './register-read.js';
import { firstSlots, inRounds, inScratch, root, summarise } from './support.js';

const COMMAND = join(root, 'bin/fltv4.js');
const REPORT_CPU = `process.on('exit', () => {
  const { user, system } = process.cpuUsage();
  require('node:fs').writeSync(3, String((user + system) / 1000));
});`;

/** Whole processes that take turns, each against Node with an empty module. @param {number} rounds */
function measureCpu(rounds) {
  return inScratch(async (folder) => {
    const [device, reporter] = [crateFile(folder), join(folder, 'report.cjs')];
    writeFileSync(reporter, REPORT_CPU);
    const cpuMs = (/** @type {string[]} */ ...args) => {
      // With such a variable, Node reads certificates or modules as it starts, which flatters every ratio.
      const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, NODE_OPTIONS: undefined };
      const options = { env, cwd: root, stdio: ['ignore', 'ignore', 2, 'pipe'] };
      return Number(spawnSync(process.execPath, ['--require', reporter, ...args], options).output[3]);
    };
    const program = (/** @type {string} */ code) => cpuMs('--input-type=module', '--eval', code);
    const times = await inRounds(rounds, () => ({
      bare: program(''),
      imported: program("import 'fltv4'"),
      opened: program(`import { openCrate } from 'fltv4'; await openCrate(${JSON.stringify(device)})`),
      read: cpuMs(COMMAND, 'read', '1', 'RunControl', '--device', device),
    }));
    return {
      importCpuVsNode: summarise(times.map(({ imported, bare }) => imported / bare)),
      openCpuVsNode: summarise(times.map(({ opened, bare }) => opened / bare)),
      readCommandCpuVsNode: summarise(times.map(({ read, bare }) => read / bare)),
      bareNodeCpuMs: summarise(times.map(({ bare }) => bare)),
    };
  });
}

/** The replies that a server of 20 boards, fresh from power-up, sends to a command. @param {string[]} args */
async function countRoundTrips(...args) {
  const bus = await openSim({ boards: firstSlots(20).map((slot) => ({ slot })), clock: 'real' });
  const server = await CrateServer.listen(bus, { port: 0 });
  const { send } = Link.prototype;
  let replies = 0;
  Link.prototype.send = function (packet) {
    replies++;
    return send.call(this, packet);
  };
  try {
    const device = `orca://127.0.0.1:${server.address.port}`;
    const child = spawn(process.execPath, [COMMAND, ...args, '--device', device], { stdio: ['ignore', 'ignore', 2] });
    if ((await once(child, 'exit'))[0] !== 0) throw new Error(`fltv4 ${args.join(' ')} failed.`);
    return summarise([replies]);
  } finally {
    Link.prototype.send = send;
    await server.close();
    bus.close();
  }
}

/** @param {number} rounds */
export function measureStartup(rounds) {
  return inScratch(async (folder) => {
    const settings = join(folder, 'settings.json');
    writeFileSync(settings, JSON.stringify({ boards: firstSlots(20).map((slot) => ({ slot, gain: 1000 + slot })) }));
    return {
      ...(await measureCpu(rounds)),
      configApplyRoundTrips: await countRoundTrips('config', 'apply', settings),
      readRoundTrips: await countRoundTrips('read', '1', 'RunControl'),
    };
  });
}
