// Lends the inhibit to work outside a run: boards are set up only while it holds, and trigger only while it does not.
import type { InhibitLoan } from '../board/capture.js';
import type { Clock } from '../bus/bus.js';
import { Mutex, withCleanup } from '../common/async.js';
import { DeviceError } from '../common/errors.js';
import { TICKS_PER_SECOND } from '../common/geometry.js';
import type { OwnStart } from './run-owner.js';
import { STROBE_MS, type Slt } from './slt.js';

/** Software's part in the inhibit. */
export interface InhibitState {
  held: boolean;
  enabled: boolean;
  started: OwnStart['started'];
}

interface LoanOptions {
  /** In place of the state that is found. */
  leaveAs?: InhibitState | undefined;
  /** Told what a missing strobe keeps from happening. Without it, an inhibit that cannot be put back is an error. */
  withoutStrobe?: ((message: string) => void) | undefined;
}

/** Borrowers that need the same state share a turn, and so its wait for the strobe. */
interface Turn {
  held: boolean;
  begun: Promise<unknown>;
  members: Promise<void>[];
}

const NO_STROBE = 'No second strobe comes, so';
const CURE = 'Connect it, or apply settings with "slt: { strobe: internal }".';

export class InhibitKeeper {
  private readonly moves = new Mutex();
  private borrowers = 0;
  /** Lasts from the first borrower to the last. */
  private spell: { found?: InhibitState; moved?: true; strobeless?: true; turn?: Turn; letEventsIn?: () => void } = {};

  constructor(
    private readonly slt: Slt,
    private readonly clock: Clock,
  ) {}

  get lent(): boolean {
    return this.borrowers > 0;
  }

  /** A command of this program counts even if it still waits for its strobe. */
  state(): InhibitState {
    const { registers, ownStart } = this.slt;
    const [holds, enabled] = [this.holds(), registers.control.get('softwareInhibit')];
    const { awaited, started } = ownStart;
    return { held: awaited === undefined ? holds : awaited && enabled, enabled, started };
  }

  /** Lets `work` hold and lift the inhibit as it needs. However that ends, the last borrower puts it back. */
  borrow<T>(work: (inhibit: InhibitLoan) => Promise<T>, { leaveAs, withoutStrobe }: LoanOptions = {}): Promise<T> {
    let turn: Turn | undefined;
    let leaveTurn: (() => void) | undefined;
    const need = async (held: boolean, signal?: AbortSignal): Promise<void> => {
      if (turn?.held !== held) {
        leaveTurn?.();
        turn = this.turnFor(held);
        turn.members.push(new Promise((resolve) => (leaveTurn = resolve)));
      }
      await turn.begun;
      await this.moves.run(() => this.move(held, signal, withoutStrobe));
    };
    this.borrowers++;
    return withCleanup(
      () => work({ hold: (options) => need(true, options?.signal), lift: (options) => need(false, options?.signal) }),
      () => {
        leaveTurn?.();
        return this.moves.run(() => this.giveBack({ leaveAs, withoutStrobe }));
      },
    );
  }

  private turnFor(held: boolean): Turn {
    const last = this.spell.turn;
    if (last?.held === held) return last;
    return (this.spell.turn = { held, begun: Promise.all(last ? [last.begun, ...last.members] : []), members: [] });
  }

  private async move(held: boolean, signal?: AbortSignal, warn?: (message: string) => void): Promise<void> {
    const { slt, spell } = this;
    signal?.throwIfAborted();
    const now = this.state();
    spell.found ??= now;
    if (held ? spell.strobeless || (now.held && !slt.ownStart.awaited) : !now.held && !slt.inhibited()) return;
    spell.moved = true;
    if (!held) {
      spell.letEventsIn ??= slt.keepEventsOut();
      return slt.release({ signal });
    }
    if (await this.command(true, signal)) return;
    // Such a crate can take no run, and choosing another strobe must stay possible.
    spell.strobeless = true;
    warn?.(`${NO_STROBE} the boards are set up without the inhibit. ${CURE}`);
  }

  private async giveBack({ leaveAs, withoutStrobe }: LoanOptions): Promise<void> {
    if (leaveAs) Object.assign(this.spell, { found: leaveAs, moved: true });
    if (--this.borrowers > 0) return;
    const { found, moved, letEventsIn } = this.spell;
    this.spell = {};
    if (!found) return;
    // Also where the inhibit looks right, since an interrupted move may be waiting for its strobe.
    const back = !moved || (await this.command(found.held));
    if (moved) this.slt.registers.control.update({ softwareInhibit: found.enabled });
    letEventsIn?.();
    // These commands have started nothing, and must not hide another program's next run.
    this.slt.ownStart.started = found.started;
    if (back) return;
    const message = `${NO_STROBE} the inhibit is not yet back as it was. ${CURE}`;
    if (!withoutStrobe) throw new DeviceError('timeout', message);
    withoutStrobe(message);
  }

  /** Whether software holds the inhibit. Another source may let go at any strobe. */
  private holds(): boolean {
    const { slt } = this;
    if (!slt.inhibited()) return false;
    const sources = slt.registers.control.get('otherInhibits') === 0 ? [] : slt.inhibitSources();
    return sources.length === 0 || sources.includes('software');
  }

  /** False if no strobe comes. It sleeps right up to the strobe, since each look costs a remote crate round trips. */
  private async command(held: boolean, signal?: AbortSignal): Promise<boolean> {
    const { slt, clock } = this;
    if (held) slt.registers.control.update({ softwareInhibit: true });
    slt.registers.command.strobe(held ? 'setInhibit' : 'releaseInhibit');
    const deadline = clock.now() + STROBE_MS;
    const first = slt.time();
    for (let time = first, late = false; this.holds() !== held; late = clock.now() > deadline, time = slt.time()) {
      if (late && time.seconds === first.seconds) return false;
      if (late)
        throw new DeviceError('timeout', `The SLT did not ${held ? 'set' : 'release'} its inhibit at a strobe.`);
      await clock.sleep(1000 * Math.max(1 - time.subseconds / TICKS_PER_SECOND, 0) + 1, signal);
    }
    return true;
  }
}
