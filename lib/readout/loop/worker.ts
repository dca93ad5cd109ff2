// The thread that reads the crate, whatever the main thread is busy with.
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import type { Bus } from '../../bus/bus.js';
import { attachBus } from '../../bus/open.js';
import { CrateControl } from '../../crate/crate.js';
import { Engine, type Outcome } from './engine.js';
import { Ring, type Chunk } from '../context/record-buffer.js';
import type { Order } from './orders.js';
import { raisePriority, takeNap } from './pacer.js';
import { sendError, type WorkerMessage, type WorkerSetup } from './worker-protocol.js';

/** Waking the main thread costs as much as hundreds of events. */
const POST_EVERY_MS = 1;

const post = (message: WorkerMessage): void => parentPort!.postMessage(message);

async function readOut(bus: Bus, { plan, memory, inlet }: WorkerSetup): Promise<Outcome> {
  const crate = new CrateControl(bus);
  Object.assign(crate.slt.extras, plan.sltExtras);
  for (const board of crate.boards) Object.assign(board.extras, plan.extras[board.slot]);
  const chunks: Chunk[] = [];
  const ring = new Ring(memory);
  const engine = new Engine(crate, plan, {
    ring,
    stopRequested: () => ring.stopRequested,
    handOver: (chunk) => chunks.push(chunk),
    nextOrder: () => receiveMessageOnPort(parentPort!)?.message as Order | undefined,
    answer: ({ id }, error) => post({ id, error: error === undefined ? undefined : sendError(error) }),
  });
  for (let postedAt = 0; ;) {
    const nap = engine.step();
    const due = engine.outcome || typeof nap !== 'number' || performance.now() - postedAt >= POST_EVERY_MS;
    if (chunks.length > 0 && due) {
      (inlet ?? parentPort!).postMessage(chunks.splice(0));
      postedAt = performance.now();
    }
    if (engine.outcome) return engine.outcome;
    if (typeof nap !== 'number') await nap;
    else if (nap > 0) takeNap(bus.clock, nap);
  }
}

raisePriority();
const setup = workerData as WorkerSetup;
let bus: Bus | undefined;
let result: Partial<Outcome>;
try {
  bus = await attachBus(setup.bus);
  result = await readOut(bus, setup);
} catch (error) {
  result = { error };
}
const error = result.error === undefined ? undefined : sendError(result.error);
post({ summary: result.summary, error, reads: bus?.reads ?? 0, writes: bus?.writes ?? 0 });
bus?.close();
setup.inlet?.close();
