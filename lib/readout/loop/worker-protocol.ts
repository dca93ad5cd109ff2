// What passes between a run and its readout worker.
import type { SharedBus } from '../../bus/bus.js';
import { DeviceError, messageOf, type DeviceErrorCode } from '../../common/errors.js';
import type { Outcome } from './engine.js';
import type { RunPlan } from '../context/context.js';
import type { Chunk } from '../context/record-buffer.js';

export interface WorkerOrders {
  bus: SharedBus;
  plan: RunPlan;
  memory: SharedArrayBuffer;
}

/** An error loses its class on the way between threads. */
export interface SentError {
  message: string;
  code?: DeviceErrorCode;
}

export interface WorkerReport {
  summary?: Outcome['summary'];
  error?: SentError;
  reads: number;
  writes: number;
}

export type WorkerMessage = Chunk[] | WorkerReport;

export function sendError(error: unknown): SentError {
  return { message: messageOf(error), ...(error instanceof DeviceError && { code: error.code }) };
}

export function receiveError({ message, code }: SentError): Error {
  return code ? new DeviceError(code, message) : new Error(message);
}
