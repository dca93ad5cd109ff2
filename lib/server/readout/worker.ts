// The thread that reads the crate for a client, whatever the server's own is busy with.
import { parentPort, workerData } from 'node:worker_threads';
import type { SharedBus } from '../../bus/bus.js';
import { attachBus } from '../../bus/open.js';
import { raisePriority, takeNap } from '../../readout/loop/pacer.js';
import { readOut, type Job } from './loop.js';

const { shared, job } = workerData as { shared: SharedBus; job: Job };
const bus = await attachBus(shared);
raisePriority();
await readOut(
  bus,
  job,
  (report) => parentPort!.postMessage(report),
  (ms) => takeNap(bus.clock, ms),
);
bus.close();
