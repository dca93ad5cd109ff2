import { safeText } from './safe-text.js';

/** The caller's mistake: a wrong argument, a value out of range, a bad file. Trying again cannot help. */
export class InputError extends Error {
  override name = 'InputError';

  constructor(message = '', options?: ErrorOptions) {
    super(safeText(message), options);
  }
}

export type DeviceErrorCode =
  /** There is no such device, or no such board. */
  | 'missing'
  /** Permissions, kernel lockdown, or a write to a device opened read-only. */
  | 'denied'
  /** Another process holds the device, or a run holds the crate. */
  | 'busy'
  /** The device or a board has stopped answering. */
  | 'lost'
  | 'timeout'
  | 'closed'
  /** This device or firmware cannot do what was asked. */
  | 'unsupported'
  /** The hardware answered, but wrongly. */
  | 'fault';

/** A fault of the device, or of the way to it. Opening it again may help. */
export class DeviceError extends Error {
  override name = 'DeviceError';
  readonly code: DeviceErrorCode;

  constructor(code: DeviceErrorCode, message: string, options?: ErrorOptions) {
    super(safeText(message), options);
    this.code = code;
  }
}

export function messageOf(error: unknown): string {
  return safeText(error instanceof Error ? error.message : String(error));
}

/** Returns `value` if it is a whole number from `min` to `max`, and throws otherwise. */
export function checkInteger(what: string, value: unknown, min: number, max: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return value;
  refuseInteger(what, value, min, max);
}

/** Apart, so that the check is small enough to be inlined. */
function refuseInteger(what: string, value: unknown, min: number, max: number): never {
  const shown = typeof value === 'string' ? JSON.stringify(value) : String(value);
  throw new InputError(`${what} must be a whole number from ${min} to ${max}, not ${shown}.`);
}
