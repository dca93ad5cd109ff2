// Events a second from a board's FIFO over orca://: through the registers, and through the server's buffer.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { hostClock } from '#lib/bus/clock.js';
import { openSim } from '#lib/bus/sim/index.js';
import { openCrate } from '#lib/open-crate.js';
import { Link } from '#lib/server/link.js';
import { CrateServer } from '#lib/server/server.js';
import { flooded, inRounds, summarise } from './support.js';

const ROUND_TRIP_MS = 0.2;
const SECONDS = 2;
const self = fileURLToPath(import.meta.url);

/** The other process. It holds each reply back for as long as it is told, while its readout goes on. */
async function serve() {
  let delay = 0;
  const { send } = Link.prototype;
  Link.prototype.send = function (packet) {
    hostClock.pause(delay);
    return send.call(this, packet);
  };
  // This SLT has no FIFO that a run would read in place of the board's.
  const bus = await openSim({ ...flooded(1), slt: { revision: 0x3010003 }, clock: 'real', clocksSet: true });
  const server = await CrateServer.listen(bus, { port: 0 });
  process.on('message', (ms) => process.send((delay = Number(ms)))).on('disconnect', () => process.exit());
  process.send(server.address.port);
}

/** In milliseconds. @param {import('fltv4').Crate} crate */
function roundTrip({ slt }) {
  const times = Array.from({ length: 2000 }, () => {
    const start = performance.now();
    slt.registers.revision.read();
    return performance.now() - start;
  });
  return summarise(times).median;
}

/**
 * Up to the last event's arrival, so that the server's buffer cannot hide a slow link.
 * @param {import('fltv4').Crate} crate @param {'flt' | 'server'} readout
 */
async function rate(crate, readout) {
  let [events, start, end] = [0, 0, 0];
  for await (const batch of crate.acquire({ seconds: SECONDS, settings: { readout, boards: [{ slot: 1 }] } })) {
    if (batch.length === 0) continue;
    events += batch.length;
    end = performance.now();
    start ||= end;
  }
  return events / Math.max((end - start) / 1000, SECONDS);
}

/** @param {number} rounds */
export async function measureServer(rounds) {
  const child = fork(self, { execArgv: [] });
  const [port] = await once(child, 'message');
  const crate = await openCrate(`orca://127.0.0.1:${port}`);
  const delay = (/** @type {number} */ ms) => (child.send(ms), once(child, 'message'));
  try {
    const all = await inRounds(rounds, async () => {
      await delay(0);
      const near = await rate(crate, 'server');
      await delay(Math.max(ROUND_TRIP_MS - roundTrip(crate), 0));
      return { near, trip: roundTrip(crate), far: await rate(crate, 'server'), registers: await rate(crate, 'flt') };
    });
    return {
      serverVsRegisters: summarise(all.map(({ far, registers }) => far / registers)),
      serverVsNoDelay: summarise(all.map(({ far, near }) => far / near)),
      serverPerSecond: summarise(all.map(({ far }) => far)),
      registersPerSecond: summarise(all.map(({ registers }) => registers)),
      roundTripMs: summarise(all.map(({ trip }) => trip)),
    };
  } finally {
    await crate.close();
    child.disconnect();
  }
}

if (process.argv[1] === self) await serve();
