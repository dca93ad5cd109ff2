import { InputError } from '../common/errors.js';
import { noRoomError, stepsOf, transfersOf, type AccessList, type Transfer } from './access-list.js';
import type { Bus, Clock } from './bus.js';
import { readOnlyError } from './checks.js';

/** A call on a bus. Of a list that failed, it is not known how far it came. */
export type Attempt =
  { readonly kind: 'read' | 'write'; readonly address: number } | { readonly kind: 'list' | 'link' };

/** Is told what has happened on a bus. Only `close` may throw, so that no word that was read gets lost. */
export interface Observer {
  /** Stands in for the clock of the bus. */
  readonly clock?: Clock;
  transfer(transfer: Transfer): void;
  failure(attempt: Attempt, error: unknown): void;
  linkChecked?(): void;
  close(): void;
}

/** Whether a call was turned away before it reached the device. */
function isRefusal(error: unknown): boolean {
  const { message } = error as Error;
  return error instanceof InputError ? message !== noRoomError().message : message === readOnlyError().message;
}

/** A bus that is being logged or recorded. It stays in its thread, so that the observer misses nothing. */
export class ObservedBus implements Bus {
  readonly device: string;
  readonly simulated: boolean;
  readonly clock: Clock;
  readonly inner: Bus;
  readonly ask: Bus['ask'];
  private observer: Observer | undefined;

  constructor(inner: Bus, observer: Observer | undefined) {
    this.inner = inner;
    this.observer = observer;
    this.device = inner.device;
    this.simulated = inner.simulated;
    this.clock = observer?.clock ?? inner.clock;
    // A recording, which is what has a clock, could not replay what a server reads by itself.
    this.ask = observer?.clock ? undefined : inner.ask?.bind(inner);
  }

  get reads(): number {
    return this.inner.reads;
  }

  get writes(): number {
    return this.inner.writes;
  }

  read(address: number): number {
    const value = this.attempt({ kind: 'read', address }, () => this.inner.read(address));
    this.observer?.transfer({ kind: 'read', address, stride: 4, words: Uint32Array.of(value) });
    return value;
  }

  write(address: number, value: number): void {
    this.attempt({ kind: 'write', address }, () => this.inner.write(address, value));
    this.observer?.transfer({ kind: 'write', address, stride: 4, words: Uint32Array.of(value) });
  }

  readBlock(address: number, words: Uint32Array): void {
    this.block({ kind: 'read', address, stride: 4, words }, 'readBlock');
  }

  writeBlock(address: number, words: Uint32Array): void {
    this.block({ kind: 'write', address, stride: 4, words }, 'writeBlock');
  }

  readFifo(address: number, words: Uint32Array): void {
    this.block({ kind: 'read', address, stride: 0, words }, 'readFifo');
  }

  run(list: AccessList, results: Uint32Array, repeat = 1): number {
    const count = this.attempt({ kind: 'list' }, () => this.inner.run(list, results, repeat));
    for (const transfer of transfersOf(stepsOf(list), results, repeat)) {
      if (transfer.words.length > 0) this.observer?.transfer(transfer);
    }
    return count;
  }

  checkLink(): void {
    this.attempt({ kind: 'link' }, () => this.inner.checkLink());
    this.observer?.linkChecked?.();
  }

  share(): undefined {
    return undefined;
  }

  close(): void {
    const { observer } = this;
    this.observer = undefined;
    try {
      this.inner.close();
    } finally {
      observer?.close();
    }
  }

  private block(transfer: Transfer, method: 'readBlock' | 'writeBlock' | 'readFifo'): void {
    const { kind, address, words } = transfer;
    this.attempt({ kind, address }, () => this.inner[method](address, words));
    if (words.length > 0) this.observer?.transfer(transfer);
  }

  private attempt<T>(attempt: Attempt, call: () => T): T {
    try {
      return call();
    } catch (error) {
      if (!isRefusal(error)) this.observer?.failure(attempt, error);
      throw error;
    }
  }
}

/** The backend beneath any logging and recording. */
export function unwrapBus(bus: Bus): Bus {
  return bus instanceof ObservedBus ? unwrapBus(bus.inner) : bus;
}
