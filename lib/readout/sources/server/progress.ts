import { readMany } from '../../../board/access.js';
import { fillOf } from '../../../board/event-fifo.js';
import type { ServerStatus } from '../../../bus/orca/server-runs.js';
import { SLT_EVENT_WORDS } from '../../../runfile/orca/records.js';
import type { RunContext } from '../../context/context.js';
import type { BoardCounts } from '../../context/counts.js';

/** A large cycle reaches the buffer in two blocks, so the first move may not be its end. */
const MOVES = 2;

interface Fifo {
  /** Undefined for the SLT's. */
  own: BoardCounts | undefined;
  address: number;
  /** The latest second in which it was seen empty. */
  emptyIn: number;
}

/**
 * Finds out up to which second a server has handed everything over, which it does not say. The events of the seconds
 * before must have left the FIFOs, the cycle that took them must be over, and what then waited must have been fetched.
 */
export class ServerProgress {
  /** Every event stamped before this second has been fetched. */
  fetchedBefore: number;
  private readonly context: RunContext;
  private readonly seenBefore: (own?: BoardCounts) => number;
  private readonly fifos: Fifo[];
  private goal: { second: number; status: ServerStatus; moves: number; words: number } | undefined;

  /** `seenBefore` is what the stamps of a FIFO's events show, which serves for one that is never empty. */
  constructor(context: RunContext, seenBefore: (own?: BoardCounts) => number) {
    const { counts, crate, gate } = context;
    this.context = context;
    this.seenBefore = seenBefore;
    this.fetchedBefore = gate.start;
    const emptyIn = gate.start;
    this.fifos = counts.on('flt').map((own) => ({ own, address: own.board.registers.eventFifoStat.address, emptyIn }));
    if (counts.on('slt').length === 0) return;
    this.fifos.push({ own: undefined, address: crate.slt.registers.eventFifoFill.address, emptyIn });
    counts.sltFifoWords = 0;
  }

  /** All have been empty in this second. */
  get fifosEmptied(): boolean {
    return this.unemptied().length === 0;
  }

  /** Reads only their fill, which does not disturb the server's own reading. */
  lookAtFifos(): void {
    const { crate, counts, gate } = this.context;
    const fifos = this.unemptied();
    readMany(crate.bus, fifos).forEach((word, i) => {
      const { own } = fifos[i]!;
      const fill = own
        ? fillOf(own.board.trust(word), own.settings.fifoDepth)
        : crate.slt.registers.eventFifoFill.decode(word).words;
      if (own) own.fifoFill = Math.max(own.fifoFill, fill / own.settings.fifoDepth);
      else counts.sltFifoWords = Math.max(counts.sltFifoWords!, fill);
      if (fill < (own ? 1 : SLT_EVENT_WORDS)) fifos[i]!.emptyIn = gate.second;
    });
  }

  /** Takes a status that was read after the look at the FIFOs, and the words that were fetched after it. */
  follow(status: ServerStatus, fetched: number): void {
    const { goal } = this;
    if (!goal) {
      const seconds = this.unemptied().map(({ own, emptyIn }) => Math.max(emptyIn, this.seenBefore(own)));
      const second = Math.min(this.context.gate.second, ...seconds);
      if (second > this.fetchedBefore) this.goal = { second, status, moves: 0, words: Infinity };
      return;
    }
    if (status.cycles !== goal.status.cycles || status.writeIndex !== goal.status.writeIndex) goal.moves++;
    goal.status = status;
    if (goal.moves < MOVES) return;
    // The count includes a word for each block, so it errs on the safe side.
    goal.words = Math.min(goal.words, status.waitingWords) - fetched;
    if (goal.words > 0) return;
    this.fetchedBefore = goal.second;
    this.goal = undefined;
  }

  private unemptied(): Fifo[] {
    return this.fifos.filter(({ own, emptyIn }) => emptyIn < this.context.gate.second && own?.present !== false);
  }
}
