// What passes between a run and its storing worker.
import type { MessagePort } from 'node:worker_threads';
import type { RunInfo, SinkRecipe } from '../../common/run.js';
import type { SentError } from '../loop/worker-protocol.js';
import type { OverflowShare, Parcel } from './overflow.js';

/** Whether the main thread wants the records: not at all, as far as there is room for them, or in any case. */
export const Appetite = { none: 0, withinLimits: 1, atAnyCost: 2 };

export interface StoreSetup {
  memory: SharedArrayBuffer;
  overflow: OverflowShare;
  appetite: Int32Array<SharedArrayBuffer>;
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
