// Keeps out of another program's run. A readout server takes no lock, so ORCA may be taking data through it.
import type { Board } from '../board/board.js';
import type { Bus } from '../bus/bus.js';
import { poll, type Abortable } from '../bus/poll.js';
import { DeviceError } from '../common/errors.js';
import type { InhibitKeeper } from './inhibit.js';
import { signedBoard } from './run-owner.js';
import type { Slt } from './slt.js';

interface WatchedCrate {
  readonly bus: Bus;
  readonly slt: Slt;
  readonly boards: readonly Board[];
  readonly inhibit: InhibitKeeper;
}

export interface LookOptions extends Abortable {
  /** The default is standard error. */
  onWarning?: ((message: string) => void) | undefined;
  /** Goes by an earlier wait, for small steps that come in numbers. */
  brief?: boolean | undefined;
}

/** Two strobes and more: a release takes hold at the first, and the rest is for a drain. */
const SETTLE_MS = 2500;
const LOOK_EVERY_MS = 100;
const CLEAR_THE_BIT = 'clear the bit with: fltv4 write slt Control.run 0';
const STOP_THAT_RUN = `Stop that run first. If its program has died, ${CLEAR_THE_BIT}`;
const LEFT_ON = "The SLT's run bit is on, but the crate stays inhibited, so another program's run is taken to be over.";

/**
 * With the run bit on under the software inhibit, a run is starting, is being drained, or is over: ORCA may leave the
 * bit on. Only time tells which.
 */
export class ForeignRun {
  /** SecondSet when that state was last seen to outlast a wait. A program sets the clock as its run starts. */
  private overAt: number | undefined;

  constructor(private readonly crate: WatchedCrate) {}

  /** Waits while the state is in doubt. Returns a warning if it stays so, which `check` then lets pass. */
  async settle({ signal, brief }: LookOptions = {}): Promise<string | undefined> {
    if (!brief) this.overAt = undefined;
    const isClear = (): boolean => this.state() !== 'in doubt';
    if (await poll(this.crate.bus.clock, isClear, SETTLE_MS, signal, () => LOOK_EVERY_MS)) return undefined;
    this.overAt = this.crate.slt.registers.secondSet.read();
    return LEFT_ON;
  }

  /** A state in doubt counts as a run. */
  exists(): boolean {
    return this.state() !== 'none';
  }

  check(cure = STOP_THAT_RUN): void {
    if (!this.exists()) return;
    throw new DeviceError('busy', `Another program is taking a run on this crate: the SLT's run bit is on. ${cure}`);
  }

  /** `check`, for a caller that can wait. */
  async ruleOut(options: LookOptions = {}): Promise<void> {
    const { onWarning = (message) => console.error(`fltv4: ${message}`) } = options;
    if (!this.crate.slt.registers.control.get('run')) return void (this.overAt = undefined);
    const warning = await this.settle(options);
    this.check();
    if (warning) onWarning(`${warning} To save the wait, ${CLEAR_THE_BIT}`);
  }

  private state(): 'none' | 'in doubt' | 'running' {
    const { slt, boards, inhibit } = this.crate;
    const { overAt } = this;
    this.overAt = undefined;
    if (!slt.registers.control.get('run') || slt.ownStart.happened || inhibit.lent) return 'none';
    if (signedBoard(slt.registers, boards)) return 'none';
    // A run goes on while another source inhibits it.
    if (!slt.inhibited() || slt.inhibitSources().some((source) => source !== 'software')) return 'running';
    if (slt.registers.secondSet.read() !== overAt) return 'in doubt';
    this.overAt = overAt;
    return 'none';
  }
}
