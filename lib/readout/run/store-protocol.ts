// What passes between a run and its storing worker.
import type { MessagePort } from 'node:worker_threads';
import type { RunInfo, SinkRecipe } from '../../common/run.js';
import type { SentError } from '../loop/worker-protocol.js';
import type { Policy } from './batch-queue.js';
import type { OverflowShare, Parcel } from './overflow.js';

/** By their number in shared memory, which begins as 0. */
export const POLICIES: readonly Policy[] = ['wait', 'copy', 'drop'];

export interface StoreSetup {
  memory: SharedArrayBuffer;
  overflow: OverflowShare;
  /** For the records that go on to the main thread. Here `wait` begins only once the overflow is full. */
  policy: Int32Array<SharedArrayBuffer>;
  /** From the readout's worker. */
  chunks: MessagePort;
}

/** `catchUp` is done once all that the readout gave has been stored and passed on. */
export type StoreCall =
  | { name: 'open'; info: RunInfo; recipes: Pick<SinkRecipe, 'module' | 'options'>[] }
  | { name: 'catchUp' }
  | { name: 'write'; records: Uint32Array }
  | { name: 'close' };

export type StoreMessage =
  | { parcel: Parcel }
  | { failure: SentError }
  | { index: number; warning: string }
  | { reports: unknown[]; done?: { error: SentError | undefined } };
