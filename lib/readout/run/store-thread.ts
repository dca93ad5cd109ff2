import { MessageChannel, Worker, type MessagePort } from 'node:worker_threads';
import type { Ring } from '../context/record-buffer.js';
import { receiveError } from '../loop/worker-protocol.js';
import type { Policy } from './batch-queue.js';
import type { Overflow, Parcel } from './overflow.js';
import type { SinkEvents } from './sinks.js';
import { POLICIES, type StoreCall, type StoreMessage, type StoreSetup } from './store-protocol.js';

export interface StoreEvents extends SinkEvents {
  accept(parcel: Parcel): void;
}

/** The main thread's end of the storing worker. */
export class StoreThread {
  /** For the readout's worker to send its chunks to. Closing it says that no more will come. */
  readonly inlet: MessagePort;
  /** By recipe, as last sent. */
  reports: unknown[] = [];
  private readonly worker: Worker;
  private readonly policy = new Int32Array(new SharedArrayBuffer(4));
  private readonly calls: { resolve(): void; reject(error: unknown): void }[] = [];
  private death: Error | undefined;

  constructor(ring: Ring, overflow: Overflow, events: StoreEvents) {
    const { port1: inlet, port2: chunks } = new MessageChannel();
    const workerData: StoreSetup = { memory: ring.memory, overflow: overflow.share, policy: this.policy, chunks };
    this.inlet = inlet;
    // The overflow's file outlives the worker that opened it.
    const options = { workerData, transferList: [chunks], execArgv: [], trackUnmanagedFds: false };
    this.worker = new Worker(new URL('./store-worker.js', import.meta.url), options);
    this.worker.on('message', (message: StoreMessage) => this.receive(message, events));
    this.worker.on('error', (error) => {
      ring.desert();
      events.fail((this.death = error));
      for (const call of this.calls.splice(0)) call.reject(error);
    });
  }

  setPolicy(policy: Policy): void {
    Atomics.store(this.policy, 0, POLICIES.indexOf(policy));
  }

  call(call: StoreCall): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.death) throw this.death;
      this.calls.push({ resolve, reject });
      this.worker.postMessage(call);
    });
  }

  async close(): Promise<void> {
    await this.call({ name: 'close' }).finally(() => this.worker.terminate());
  }

  private receive(message: StoreMessage, events: StoreEvents): void {
    if ('parcel' in message) return events.accept(message.parcel);
    if ('failure' in message) return events.fail(receiveError(message.failure));
    if ('warning' in message) return events.warn(message.index, message.warning);
    this.reports = message.reports;
    if (message.done?.error) this.calls.shift()!.reject(receiveError(message.done.error));
    else if (message.done) this.calls.shift()!.resolve();
  }
}
