import { loadDacs, type AnalogValues, type LoadOptions } from '../board/analog.js';
import { Board } from '../board/board.js';
import { readFirmware, type Firmware } from '../board/firmware.js';
import type { Bus } from '../bus/bus.js';
import { gather, via } from '../bus/gather.js';
import type { Abortable } from '../bus/poll.js';
import { checkInteger, DeviceError } from '../common/errors.js';
import { SLOTS } from '../common/geometry.js';
import { ForeignRun, type LookOptions } from './foreign-run.js';
import { InhibitKeeper } from './inhibit.js';
import { CratePulser } from './pulser.js';
import { keepingSignature } from './run-owner.js';
import { Slt } from './slt.js';
import { checkClocks, setClocks, type ClockReport } from './time.js';

/** A crate and all that can be done with it, short of taking data. */
export class CrateControl {
  readonly device: string;
  /** True for the software crate, also where it is reached through a server or a recording. */
  readonly simulated: boolean;
  readonly slt: Slt;
  readonly pulser: CratePulser = new CratePulser(this);
  /** The boards that can be driven, by rising slot. */
  readonly boards: readonly Board[];
  /** Boards with another project's firmware, which are left alone. */
  readonly foreignBoards: readonly { slot: number; firmware: Firmware }[];
  /** @internal */
  readonly bus: Bus;
  /** @internal */
  readonly inhibit: InhibitKeeper;
  /** @internal */
  readonly foreignRun: ForeignRun = new ForeignRun(this);
  /** @internal A run holds the crate from the start of its preparation. */
  runState: 'none' | 'preparing' | 'taking' = 'none';

  /** @internal Finds the boards, and writes nothing. */
  constructor(bus: Bus) {
    this.bus = bus;
    this.device = bus.device;
    this.simulated = bus.simulated;
    this.slt = new Slt(bus);
    this.inhibit = new InhibitKeeper(this.slt, bus.clock);
    const found = findBoards(bus, this.slt);
    this.foreignBoards = found.filter(({ firmware }) => firmware.project !== 'katrin');
    this.boards = found
      .filter(({ firmware }) => firmware.project === 'katrin')
      .map(({ slot, firmware }) => new Board(this, slot, firmware));
  }

  board(slot: number): Board {
    for (const board of this.boards) if (board.slot === slot) return board;
    checkInteger('A slot', slot, 1, SLOTS);
    const foreign = this.foreignBoards.find((board) => board.slot === slot)?.firmware;
    if (foreign) {
      const kind = foreign.project === 'auger' ? 'Auger' : 'unknown';
      const versions = `${foreign.version}, ${foreign.pVersion}`;
      throw new DeviceError(
        'unsupported',
        `The board in slot ${slot} has ${kind} firmware (${versions}), whose registers differ. Load KATRIN firmware.`,
      );
    }
    const slots = this.boards.map((board) => board.slot).join(', ');
    throw new DeviceError('missing', `There is no board in slot ${slot}. Slots with a board: ${slots || 'none'}.`);
  }

  /** Loads the DACs of the boards named by slot, and waits once for all of them to settle. */
  async loadAnalog(bySlot: Readonly<Record<number, AnalogValues>>, options?: LoadOptions): Promise<void> {
    const loads = Object.entries(bySlot).map(([slot, values]) => ({ board: this.board(Number(slot)), values }));
    await loadDacs(loads, options);
  }

  /** Sets the SLT and every board to this computer's time, or to `seconds`. Takes up to two seconds. */
  async setClocks({ seconds, signal }: Abortable & { seconds?: number } = {}): Promise<void> {
    this.checkNoRun();
    await this.foreignRun.ruleOut({ signal });
    this.checkNoRun();
    await keepingSignature(this.slt.registers, this.boards, () =>
      setClocks(this, this.boards, seconds ?? 'host', signal),
    );
  }

  checkClocks(): ClockReport {
    return checkClocks(this, this.boards);
  }

  /** @internal */
  get takingData(): boolean {
    return this.runState === 'taking';
  }

  /** @internal */
  checkNoRun(): void {
    if (this.runState !== 'none') throw new DeviceError('busy', 'The crate is taking a run. Stop the run first.');
  }

  /** @internal */
  hasForeignRun(): boolean {
    return this.foreignRun.exists();
  }

  /** @internal Runs work that sets the crate up: no run may be going on, and none can begin meanwhile. */
  async whileReserved<T>(work: () => Promise<T>, options?: LookOptions): Promise<T> {
    this.checkNoRun();
    this.runState = 'preparing';
    try {
      await this.foreignRun.ruleOut(options);
      return await work();
    } finally {
      this.runState = 'none';
    }
  }

  /** @internal */
  checkPresent(): void {
    this.bus.checkLink();
    this.slt.checkPresent();
  }
}

function findBoards(bus: Bus, slt: Slt): { slot: number; firmware: Firmware }[] {
  const slots = Array.from({ length: SLOTS }, (_, i) => () => identify(bus, i + 1));
  // A crate that is gone looks empty, so the SLT is asked behind each of the two words that tell a firmware.
  const checkSlt = (): undefined => {
    for (let i = 0; i < 2; i++) if (via(bus).read(slt.registers.revision.address) !== slt.revision) slt.checkPresent();
  };
  const found = gather(bus, [...slots, checkSlt], (job) => job());
  return found.flatMap((firmware, i) => (firmware ? [{ slot: i + 1, firmware }] : []));
}

function identify(bus: Bus, slot: number): Firmware | undefined {
  try {
    return readFirmware(bus, slot);
  } catch (error) {
    // A readout server may answer for an empty slot with a bus error.
    if (error instanceof DeviceError && error.code === 'fault') return undefined;
    throw error;
  }
}
