import { Step, stepsOf, transfersOf, type AccessList, type Transfer } from '../access-list.js';
import type { Bus, Clock } from '../bus.js';
import * as checks from '../checks.js';

export interface Player {
  readonly clock: Clock;
  /** Fills in the words of a read, or takes those of a write. */
  play(transfer: Transfer): void;
  checkLink(): void;
  /** Throws if the program has left a part of the recording out, unless an earlier error accounts for that. */
  finish(): void;
}

export interface ReplayBusOptions {
  readonly device: string;
  readonly simulated: boolean;
  readonly readOnly: boolean;
  readonly onClose: () => void;
}

/** A bus whose answers come from a recording. */
export class ReplayBus implements Bus {
  readonly device: string;
  readonly simulated: boolean;
  readonly clock: Clock;
  reads = 0;
  writes = 0;
  private player: Player | undefined;

  constructor(
    player: Player,
    private readonly options: ReplayBusOptions,
  ) {
    this.player = player;
    this.device = options.device;
    this.simulated = options.simulated;
    this.clock = player.clock;
  }

  read(address: number): number {
    const words = new Uint32Array(1);
    this.readBlock(address, words);
    return words[0]!;
  }

  write(address: number, value: number): void {
    checks.checkWrite(address, value);
    this.play({ kind: 'write', address, stride: 4, words: Uint32Array.of(value) });
  }

  readBlock(address: number, words: Uint32Array): void {
    checks.checkBlock(address, words);
    this.play({ kind: 'read', address, stride: 4, words });
  }

  writeBlock(address: number, words: Uint32Array): void {
    checks.checkBlock(address, words);
    this.play({ kind: 'write', address, stride: 4, words });
  }

  readFifo(address: number, words: Uint32Array): void {
    checks.checkFifo(address, words);
    this.play({ kind: 'read', address, stride: 0, words });
  }

  run(list: AccessList, results: Uint32Array, repeat = 1): number {
    const steps = stepsOf(list);
    checks.checkRun(steps, results, repeat);
    this.use(steps.some(({ kind }) => kind === Step.write));
    const before = this.reads;
    for (const transfer of transfersOf(steps, results, repeat)) this.play(transfer);
    return this.reads - before;
  }

  checkLink(): void {
    this.use(false).checkLink();
  }

  share(): undefined {
    return undefined;
  }

  close(): void {
    const { player } = this;
    if (!player) return;
    this.player = undefined;
    try {
      player.finish();
    } finally {
      this.options.onClose();
    }
  }

  private use(toWrite: boolean): Player {
    if (!this.player) throw checks.closedError();
    if (toWrite && this.options.readOnly) throw checks.readOnlyError();
    return this.player;
  }

  private play(transfer: Transfer): void {
    this.use(transfer.kind === 'write').play(transfer);
    this[transfer.kind === 'write' ? 'writes' : 'reads'] += transfer.words.length;
  }
}
