import { Step, stepsOf, type AccessList } from './access-list.js';
import type { Bus } from './bus.js';
import { checkBlock, checkRun, readEffectError } from './checks.js';
import { ObservedBus } from './observed-bus.js';

/** Names the first register, among `count` words from `address` on, that reading may change. */
export type FindReadEffect = (address: number, count: number, read: (address: number) => number) => string | undefined;

/** Refuses reads that have effects, before any part of the call is performed. The backend refuses writes. */
export class ReadOnlyBus extends ObservedBus {
  private readonly findEffect: FindReadEffect;

  constructor(inner: Bus, findEffect: FindReadEffect) {
    super(inner, undefined);
    this.findEffect = findEffect;
  }

  override read(address: number): number {
    this.admit(address, 1);
    return super.read(address);
  }

  override readBlock(address: number, words: Uint32Array): void {
    checkBlock(address, words);
    this.admit(address, words.length);
    super.readBlock(address, words);
  }

  override readFifo(address: number, words: Uint32Array): void {
    this.admit(address, 1);
    super.readFifo(address, words);
  }

  override run(list: AccessList, results: Uint32Array, repeat = 1): number {
    const steps = stepsOf(list);
    checkRun(steps, results, repeat);
    let selectable = 0;
    for (const { kind, address, argument, stride } of steps) {
      if (kind === Step.readSelector) selectable = 32 - argument;
      if (kind === Step.readSelected) {
        for (let bit = 0; bit < selectable; bit++) this.admit(address + bit * stride, argument);
      } else if (kind !== Step.write) {
        this.admit(address, kind === Step.readBlock ? argument : 1);
      }
    }
    return super.run(list, results, repeat);
  }

  private admit(address: number, count: number): void {
    const register = this.findEffect(address, count, (at) => super.read(at));
    if (register) throw readEffectError(register);
  }
}
