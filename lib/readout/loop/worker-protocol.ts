// What passes between a run and its readout worker.
import type { MessagePort } from 'node:worker_threads';
import type { SharedBus } from '../../bus/bus.js';
import { DeviceError, InputError, messageOf, type DeviceErrorCode } from '../../common/errors.js';
import type { Outcome } from './engine.js';
import type { RunPlan } from '../context/context.js';
import type { Chunk } from '../context/record-buffer.js';

export interface WorkerSetup {
  bus: SharedBus;
  plan: RunPlan;
  memory: SharedArrayBuffer;
  /** Where the chunks go, if not to the main thread. */
  inlet: MessagePort | undefined;
}

/** An error loses its class on the way between threads. */
export interface SentError {
  message: string;
  code?: DeviceErrorCode | 'input';
}

export interface WorkerReport {
  summary?: Outcome['summary'];
  error?: SentError;
  reads: number;
  writes: number;
}

/** The answer to an order has its `id`. */
export type WorkerMessage = Chunk[] | { id: number; error?: SentError } | WorkerReport;

export function sendError(error: unknown): SentError {
  const code = error instanceof DeviceError ? error.code : error instanceof InputError ? 'input' : undefined;
  return { message: messageOf(error), code };
}

export function receiveError({ message, code }: SentError): Error {
  if (code === 'input') return new InputError(message);
  return code ? new DeviceError(code, message) : new Error(message);
}
