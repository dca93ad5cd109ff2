// What marks a run as this program's, or as this package's.
import type { Board } from '../board/board.js';
import type { Bus } from '../bus/bus.js';
import { withCleanup } from '../common/async.js';
import { extractor } from '../registers/fields.js';
import { slt, type SltRegisters } from '../registers/slt.js';

const runBitOf = extractor(slt.control.fields.run);
const inhibitOf = extractor(slt.status.fields.inhibit);
const setsInhibit = extractor(slt.command.fields.setInhibit);
const releasesInhibit = extractor(slt.command.fields.releaseInhibit);
/** "FLT4" */
const SIGNATURE = 0x464c5434;

/** Stands between the SLT's registers and the bus, to see whether this program has started the crate itself. */
export class OwnStart {
  /** Told when the program sets the inhibit. */
  onInhibit: (() => void) | undefined;
  /** How the program has started the crate, if it has. */
  started: { readonly byRunBit: boolean; readonly byRelease: boolean } = { byRunBit: false, byRelease: false };
  /** What its last command makes of the inhibit, until Status has shown that. */
  awaited: boolean | undefined;
  private runBit = 0;

  constructor(private readonly bus: Bus) {}

  get happened(): boolean {
    return this.started.byRunBit || this.started.byRelease;
  }

  read(address: number): number {
    const word = this.bus.read(address);
    if (address === slt.control.offset) this.runBit = runBitOf(word);
    if (address === slt.status.offset && this.awaited === (inhibitOf(word) === 1)) this.awaited = undefined;
    return word;
  }

  write(address: number, word: number): void {
    if (address === slt.command.offset && setsInhibit(word)) this.onInhibit?.();
    this.bus.write(address, word);
    if (address === slt.command.offset && (setsInhibit(word) || releasesInhibit(word))) {
      this.awaited = !releasesInhibit(word);
      this.started = { ...this.started, byRelease: !this.awaited };
    }
    if (address !== slt.control.offset) return;
    this.started = { ...this.started, byRunBit: runBitOf(word) === 1 && (this.started.byRunBit || this.runBit === 0) };
    this.runBit = runBitOf(word);
  }
}

/** Every program sets the clock as its run starts, so a signature made of that second is void after another's start. */
const signature = ({ secondSet }: SltRegisters): number => (secondSet.read() ^ SIGNATURE) >>> 0;

/** Marks the run as this package's, in a register that has no effect, in case its program is killed. */
export function signRun(registers: SltRegisters, board: Board): void {
  board.registers.accessTest.write(signature(registers));
}

export function unsignRun(board: Board): void {
  board.registers.accessTest.write(0);
}

export function signedBoard(registers: SltRegisters, boards: readonly Board[]): Board | undefined {
  const word = signature(registers);
  return boards.find((board) => board.registers.accessTest.read() === word);
}

/** For `work` that sets the clock, after which a killed run would look like another program's. */
export function keepingSignature<T>(
  registers: SltRegisters,
  boards: readonly Board[],
  work: () => Promise<T>,
): Promise<T> {
  const board = registers.control.get('run') && signedBoard(registers, boards);
  return board ? withCleanup(work, () => signRun(registers, board)) : work();
}
