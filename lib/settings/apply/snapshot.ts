// The raw state of a crate's settings, to put back after a failure, a calibration or a test.
import { loadDacs } from '../../board/analog.js';
import type { Board } from '../../board/board.js';
import type { InhibitLoan } from '../../board/capture.js';
import { readMany } from '../../board/access.js';
import { together } from '../../board/together.js';
import type { Bus } from '../../bus/bus.js';
import { DeviceError, messageOf } from '../../common/errors.js';
import { ALL_CHANNELS } from '../../common/geometry.js';
import { flt } from '../../registers/flt.js';
import { hex } from '../../common/format.js';
import { slt } from '../../registers/slt.js';
import type { CrateControl } from '../../crate/crate.js';
import type { InhibitState } from '../../crate/inhibit.js';
import { settingRegisters, type Stored } from './held.js';
import { recall, reinstate, type Remembered } from './remembered.js';

/** Words by address. */
type Words = ReadonlyMap<number, number>;

export interface Snapshot {
  readonly boards: readonly { readonly slot: number; readonly words: Words }[];
  readonly slt?: { readonly words: Words; readonly inhibit: InhibitState };
  readonly remembered: Remembered;
}

const each = (length: number | undefined, at: (index: number) => Stored): Stored[] =>
  Array.from({ length: length! }, (_, index) => at(index));

function boardRegisters(board: Board): Stored[] {
  const { accessTest, testPattern } = board.registers;
  return [accessTest, ...each(flt.testPattern.length, testPattern), ...settingRegisters(board)];
}

function sltRegisters({ slt: { registers: r } }: CrateControl): Stored[] {
  const pulser = [
    each(slt.testPulseTiming.length, r.testPulseTiming),
    each(slt.testPulseShape.length, r.testPulseShape),
  ];
  return [...pulser.flat(), r.interruptMask, r.pixelBusEnable, r.pageSelect, r.control];
}

function readWords(bus: Bus, registers: readonly Stored[]): Map<number, number> {
  return new Map(readMany(bus, registers).map((word, i) => [registers[i]!.address, word]));
}

function readBoard(board: Board): Words {
  const words = readWords(board.bus, boardRegisters(board));
  board.checkPresent();
  // A threshold's upper bits tell its history.
  for (const threshold of ALL_CHANNELS.map((channel) => board.registers.threshold(channel))) {
    words.set(threshold.address, threshold.decode(words.get(threshold.address)!).value);
  }
  return words;
}

/** Every register that holds a setting, on the boards and the SLT, and the inhibit. Not the clocks. Writes nothing. */
export function snapshot(crate: CrateControl, boards: readonly Board[] = crate.boards): Snapshot {
  const words = readWords(crate.bus, sltRegisters(crate));
  crate.checkPresent();
  return { ...snapshotBoards(crate, boards), slt: { words, inhibit: crate.inhibit.state() } };
}

/** The same for these boards alone. */
export function snapshotBoards(crate: CrateControl, boards: readonly Board[]): Snapshot {
  return {
    boards: together(boards, (board) => ({ slot: board.slot, words: readBoard(board) })),
    remembered: recall(crate),
  };
}

/**
 * Writes back what differs, and reads back. A board that fails keeps no other from being restored; then it throws. A
 * caller that has borrowed the `inhibit` passes it on.
 */
export async function restore(crate: CrateControl, saved: Snapshot, inhibit?: InhibitLoan): Promise<void> {
  for (const { slot } of saved.boards) crate.board(slot).checkNoRun();
  if (!inhibit) return crate.inhibit.borrow((loan) => restore(crate, saved, loan), { leaveAs: saved.slt?.inhibit });
  let holding: Promise<void> | undefined;
  // An SLT that fails to inhibit is no reason to leave the boards with the wrong settings.
  const hold = (): Promise<void> => (holding ??= inhibit.hold().catch(() => undefined));
  const errors = new Map<number | 'slt', unknown>();
  const attempt = async (who: number | 'slt', work: () => Promise<void> | void): Promise<void> => {
    try {
      if (!errors.has(who)) await work();
    } catch (error) {
      errors.set(who, error);
    }
  };
  const boards = saved.boards.map(({ slot, words }) => new BoardRestorer(crate.board(slot), words));
  for (const one of boards) await attempt(one.board.slot, () => one.restoreDigital(hold));
  const analog = boards.filter((one) => one.dacsDiffer && !errors.has(one.board.slot));
  await loadDacs(analog.map((one) => one.dacLoad())).catch(async () => {
    for (const one of analog) await attempt(one.board.slot, () => loadDacs([one.dacLoad()]));
  });
  for (const one of boards) await attempt(one.board.slot, () => one.finish());
  // Otherwise a run bit that was on would let the SLT's FIFO fill until the next strobe.
  if (saved.slt?.inhibit.held) await hold();
  if (saved.slt) await attempt('slt', () => restoreSlt(crate, saved.slt!.words));
  reinstate(crate, saved.remembered);
  if (errors.size === 0) return;
  const [cause] = errors.values();
  const names = [...errors.keys()].map((who) => (who === 'slt' ? 'the SLT' : `slot ${who}`)).join(', ');
  const message = `The earlier settings of ${names} could not be restored. ${messageOf(cause)}`;
  throw new DeviceError(cause instanceof DeviceError ? cause.code : 'fault', message, { cause });
}

/** Restores after `error` and throws it again; if that fails as well, throws one error that tells both. */
export async function restoreAfter(
  error: unknown,
  crate: CrateControl,
  saved: Snapshot,
  inhibit?: InhibitLoan,
): Promise<never> {
  await restore(crate, saved, inhibit).catch((second: unknown) => {
    const [first, then] = [messageOf(error), messageOf(second)];
    const code = second instanceof DeviceError ? second.code : 'fault';
    throw new DeviceError(code, then.includes(first) ? then : `${first} ${then}`, { cause: error });
  });
  if (!(error instanceof DeviceError)) throw error;
  throw new DeviceError(error.code, `${error.message} The earlier settings were restored.`, { cause: error });
}

class BoardRestorer {
  dacsDiffer = false;

  constructor(
    readonly board: Board,
    private readonly saved: Words,
  ) {}

  async restoreDigital(hold: () => Promise<void>): Promise<void> {
    const { board } = this;
    const { control, runControl, offset, gain } = board.registers;
    const all = this.differing();
    if (all.length > 0) await hold();
    const differing = all.filter((register) => register !== control);
    if (differing.length === 0) return;
    const dacs: Stored[] = [offset, ...ALL_CHANNELS.map((channel) => gain(channel))];
    this.dacsDiffer = differing.some((register) => dacs.includes(register));
    const plain = differing.filter((register) => register !== runControl && !dacs.includes(register));
    try {
      await board.setMode('standby');
    } finally {
      // These need no idle board, so they go back even on one that is stuck.
      for (const register of plain) register.store(this.wordOf(register));
    }
    if (differing.includes(runControl)) await this.storeAndWait(runControl);
  }

  dacLoad(): Parameters<typeof loadDacs>[0][number] {
    const { offset, gain } = this.board.registers;
    const code = (register: typeof offset): number => register.decode(this.wordOf(register)).value;
    return { board: this.board, values: { offset: code(offset), gains: ALL_CHANNELS.map((n) => code(gain(n))) } };
  }

  /** The mode comes last, so that a board that was running does so with all its settings. */
  async finish(): Promise<void> {
    const { control } = this.board.registers;
    if (this.board.trust(control.read()) !== this.wordOf(control)) await this.storeAndWait(control);
    checkNone(this.differing());
  }

  private async storeAndWait(register: Stored): Promise<void> {
    await this.board.idle();
    register.store(this.wordOf(register));
    await this.board.idle();
  }

  private differing(): Stored[] {
    return differingFrom(this.saved, readBoard(this.board), boardRegisters(this.board));
  }

  private wordOf({ address }: Stored): number {
    return this.saved.get(address)!;
  }
}

function differingFrom(saved: Words, found: Words, registers: readonly Stored[]): Stored[] {
  return registers.filter(({ address }) => found.get(address) !== saved.get(address));
}

function checkNone([wrong]: Stored[]): void {
  if (wrong)
    throw new DeviceError('fault', `The register at ${hex(wrong.address, 6)} does not take its earlier value.`);
}

function restoreSlt(crate: CrateControl, words: Words): void {
  const registers = sltRegisters(crate);
  const differing = (): Stored[] => differingFrom(words, readWords(crate.bus, registers), registers);
  crate.checkPresent();
  for (const register of differing()) register.store(words.get(register.address)!);
  checkNone(differing());
}
