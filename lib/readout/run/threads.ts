// The two ways in which the engine is driven.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { SharedBus } from '../../bus/bus.js';
import type { CrateControl } from '../../crate/crate.js';
import type { Delivery } from './delivery.js';
import { Engine, type Outcome } from '../loop/engine.js';
import type { RunPlan } from '../context/context.js';
import { receiveError, type WorkerMessage, type WorkerOrders, type WorkerReport } from '../loop/worker-protocol.js';

/** `reads` and `writes` are those that the crate's own bus has not counted. */
export type LoopResult = Partial<Outcome> & { reads: number; writes: number };

export function readOut(crate: CrateControl, plan: RunPlan, delivery: Delivery): Promise<LoopResult> {
  const shared = crate.bus.share();
  return shared ? inWorker(shared, plan, delivery) : inThisThread(crate, plan, delivery);
}

/** On a virtual clock or a recording. The loop runs only while the program waits for a batch, so a run repeats. */
async function inThisThread(crate: CrateControl, plan: RunPlan, delivery: Delivery): Promise<LoopResult> {
  const engine = new Engine(crate, plan, delivery.ring, (chunk) => delivery.accept(chunk));
  for (;;) {
    const nap = engine.step();
    if (engine.outcome) return { ...engine.outcome, reads: 0, writes: 0 };
    await (nap > 0 ? crate.bus.clock.sleep(nap) : nextTurn());
    if (!delivery.wanted) await delivery.untilWanted();
  }
}

function inWorker(bus: SharedBus, plan: RunPlan, delivery: Delivery): Promise<LoopResult> {
  const workerData: WorkerOrders = { bus, plan, memory: delivery.ring.memory };
  // The program's own flags, such as --input-type, may not suit this file.
  const worker = new Worker(new URL('../loop/worker.js', import.meta.url), { workerData, execArgv: [] });
  return new Promise((resolve, reject) => {
    let report: WorkerReport | undefined;
    worker.on('message', (message: WorkerMessage) => {
      if (Array.isArray(message)) for (const chunk of message) delivery.accept(chunk);
      else report = message;
    });
    worker.on('error', reject).on('exit', () => {
      if (report) resolve({ ...report, error: report.error && receiveError(report.error) });
      else reject(new Error('The readout worker ended before the run did.'));
    });
  });
}
