// The thread that reads the crate, whatever the main thread is busy with.
import { constants, setPriority } from 'node:os';
import { parentPort, workerData } from 'node:worker_threads';
import type { Bus } from '../../bus/bus.js';
import { attachBus } from '../../bus/open.js';
import { CrateControl } from '../../crate/crate.js';
import { Engine, type Outcome } from './engine.js';
import { Ring, type Chunk } from '../context/record-buffer.js';
import { takeNap } from './pacer.js';
import { sendError, type WorkerMessage, type WorkerOrders } from './worker-protocol.js';

/** Waking the main thread costs as much as hundreds of events. */
const POST_EVERY_MS = 1;

const post = (message: WorkerMessage): void => parentPort!.postMessage(message);

function readOut(bus: Bus, { plan, memory }: WorkerOrders): Outcome {
  const crate = new CrateControl(bus);
  for (const board of crate.boards) Object.assign(board.extras, plan.extras[board.slot]);
  const chunks: Chunk[] = [];
  const engine = new Engine(crate, plan, new Ring(memory), (chunk) => chunks.push(chunk));
  for (let postedAt = 0; ;) {
    const nap = engine.step();
    if (chunks.length > 0 && (engine.outcome || performance.now() - postedAt >= POST_EVERY_MS)) {
      post(chunks.splice(0));
      postedAt = performance.now();
    }
    if (engine.outcome) return engine.outcome;
    if (nap > 0) takeNap(bus.clock, nap);
  }
}

try {
  // On Linux this concerns the calling thread alone.
  setPriority(constants.priority.PRIORITY_HIGHEST);
} catch {
  // It takes a privilege. Without it, the readout is only more easily kept waiting.
}

const orders = workerData as WorkerOrders;
let bus: Bus | undefined;
let result: Partial<Outcome>;
try {
  bus = await attachBus(orders.bus);
  result = readOut(bus, orders);
} catch (error) {
  result = { error };
}
const error = result.error === undefined ? undefined : sendError(result.error);
post({ summary: result.summary, error, reads: bus?.reads ?? 0, writes: bus?.writes ?? 0 });
bus?.close();
