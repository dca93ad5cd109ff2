// The two ways in which the engine is driven.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { Clock, SharedBus } from '../../bus/bus.js';
import { inNoTime } from '../../bus/clock.js';
import type { CrateControl } from '../../crate/crate.js';
import type { RunPlan } from '../context/context.js';
import { Engine, type Outcome } from '../loop/engine.js';
import type { Order } from '../loop/orders.js';
import { receiveError, type WorkerMessage, type WorkerReport, type WorkerSetup } from '../loop/worker-protocol.js';
import type { Delivery } from './delivery.js';
import type { OrderDesk } from './order-desk.js';

/** `reads` and `writes` are those that the crate's own bus has not counted. */
export type LoopResult = Partial<Outcome> & { reads: number; writes: number };

export function readOut(
  crate: CrateControl,
  plan: RunPlan,
  delivery: Delivery,
  orders: OrderDesk,
): Promise<LoopResult> {
  const shared = crate.bus.share();
  return shared ? inWorker(shared, plan, delivery, orders) : inThisThread(crate, plan, delivery, orders);
}

/** On a virtual clock, or where the bus is logged, recorded or replayed. */
async function inThisThread(
  crate: CrateControl,
  plan: RunPlan,
  delivery: Delivery,
  orders: OrderDesk,
): Promise<LoopResult> {
  const { ring, queue } = delivery;
  const { clock } = crate.bus;
  const due: Order[] = [];
  let stop = false;
  const cue: NonNullable<Clock['cue']> = (kind, made) => clock.cue?.(kind, made) ?? made();
  const takeCalls = async (): Promise<void> => {
    while (await cue('call', () => orders.untaken.length > 0)) due.push(...orders.untaken.splice(0, 1));
    stop ||= await cue('stop', () => ring.stopRequested);
  };
  await takeCalls();
  const engine = new Engine(crate, plan, {
    ring,
    stopRequested: () => stop,
    handOver: (chunk) => delivery.accept(chunk),
    nextOrder: () => due.shift(),
    answer: (order, error) => orders.answer(order, error),
  });
  for (;;) {
    const nap = engine.step();
    if (engine.outcome) return { ...engine.outcome, reads: 0, writes: 0 };
    await (typeof nap !== 'number' ? nap : nap > 0 ? clock.sleep(nap) : inNoTime(clock, nextTurn()));
    // A run that is to repeat goes on only while the program waits for it.
    while ((clock.virtual || clock.cue) && !queue.wanted && !orders.busy) await queue.untilChanged();
    await takeCalls();
  }
}

function inWorker(bus: SharedBus, plan: RunPlan, delivery: Delivery, orders: OrderDesk): Promise<LoopResult> {
  const { ring, inlet } = delivery;
  const workerData: WorkerSetup = { bus, plan, memory: ring.memory, inlet };
  // The program's own flags, such as --input-type, may not suit this file.
  const options = { workerData, transferList: inlet ? [inlet] : [], execArgv: [] };
  const worker = new Worker(new URL('../loop/worker.js', import.meta.url), options);
  const sendOrders = (): void => {
    for (const order of orders.untaken.splice(0)) worker.postMessage(order);
  };
  orders.listeners.push(sendOrders);
  sendOrders();
  return new Promise((resolve, reject) => {
    let report: WorkerReport | undefined;
    worker.on('message', (message: WorkerMessage) => {
      if (Array.isArray(message)) for (const chunk of message) delivery.accept(chunk);
      else if ('id' in message) orders.answer(message, message.error && receiveError(message.error));
      else report = message;
    });
    worker.on('error', reject).on('exit', () => {
      if (report) resolve({ ...report, error: report.error && receiveError(report.error) });
      else reject(new Error('The readout worker ended before the run did.'));
    });
  });
}
