import type { MessagePort } from 'node:worker_threads';
import type { RecordSink, RunInfo, SinkRecipe } from '../../common/run.js';
import type { Chunk, Ring } from '../context/record-buffer.js';
import { BatchQueue, type Policy } from './batch-queue.js';
import { Overflow, type Parcel } from './overflow.js';
import { Sinks, type SinkEvents } from './sinks.js';
import { StoreThread } from './store-thread.js';

export interface Destinations {
  /** They get their records on the main thread. */
  sinks: RecordSink[];
  /** The file and the spool, which get a thread of their own if the readout has one. */
  recipes: SinkRecipe[];
  threaded: boolean;
  /** For the overflow's file. */
  folder: string;
}

/** Takes the readout's records to the sinks at once, and to the program when it asks. */
export class Delivery {
  readonly ring: Ring;
  readonly queue: BatchQueue;
  private readonly overflow: Overflow;
  private readonly sinks: Sinks;
  private readonly recipes: SinkRecipe[];
  private readonly thread: StoreThread | undefined;

  constructor(ring: Ring, { sinks, recipes, threaded, folder }: Destinations, events: SinkEvents) {
    this.ring = ring;
    this.recipes = recipes;
    this.overflow = Overflow.create(ring.words.length, folder);
    this.queue = new BatchQueue(ring, this.overflow);
    this.sinks = new Sinks(sinks, events);
    if (!threaded || recipes.length === 0) return;
    this.thread = new StoreThread(ring, this.overflow, { ...events, accept: (parcel) => this.accept(parcel) });
  }

  /** Where the readout's worker is to send its chunks, if not to `accept`. */
  get inlet(): MessagePort | undefined {
    return this.thread?.inlet;
  }

  async open(info: RunInfo): Promise<void> {
    const recipes = this.recipes.map(({ module, options }) => ({ module, options }));
    this.queue.open(info);
    await this.sinks.open(info, this.thread ? [] : recipes);
    await this.thread?.call({ name: 'open', info, recipes });
  }

  accept(item: Chunk | Parcel): void {
    if (!this.sinks.empty) this.sinks.write('position' in item ? this.ring.view(item) : this.overflow.read(item));
    this.queue.add(item);
  }

  setPolicy(policy: Policy): void {
    this.queue.setPolicy(policy);
    const left = this.queue.policy === 'drop';
    this.ring.unhurried = left;
    // This thread's sinks need the records even when the program has left.
    this.thread?.setPolicy(left && !this.sinks.empty ? 'wait' : this.queue.policy);
  }

  /** Brings the recipes' reports up to date. */
  report(): void {
    const reports = this.thread?.reports ?? this.sinks.reports();
    reports.forEach((report, i) => (this.recipes[i]!.report = report));
  }

  /** Call it once the readout has ended. */
  async catchUp(): Promise<void> {
    await this.thread?.call({ name: 'catchUp' });
  }

  /** For a record that does not come through the ring. It follows `catchUp`. */
  async append(records: Uint32Array): Promise<void> {
    this.accept(this.overflow.inMemory(records));
    await this.thread?.call({ name: 'write', records });
  }

  /** For a record that only the program is to get. */
  tell(records: Uint32Array): void {
    this.queue.add(this.overflow.inMemory(records));
  }

  async close(): Promise<void> {
    await Promise.all([this.sinks.close(), this.thread?.close()]).finally(() => this.report());
  }

  /** Call it once the sinks are closed and the program has left. */
  release(): void {
    this.overflow.close();
  }
}
