import { DeviceError } from '../../common/errors.js';
import { hex } from '../../common/format.js';
import type { Transfer } from '../access-list.js';
import type { Describe } from '../bus.js';
import { cutError, damageError, reviveError, type Opening } from './format.js';
import type { Entry } from './reader.js';
import type { Player } from './replay-bus.js';
import { Tape, TapeClock } from './tape.js';

interface Access {
  readonly kind: 'read' | 'write';
  readonly address: number;
  /** Of a write. */
  readonly value?: number;
}

function accessOf({ kind, address, stride, words }: Transfer, index: number): Access {
  return { kind, address: address + index * stride, value: kind === 'write' ? words[index] : undefined };
}

/** Holds a program's accesses against a session word by word, so it does not matter how either grouped them. */
export class ExactPlayer implements Player {
  readonly clock: TapeClock;
  /** Whether the program has been given an error. */
  private failed = false;
  private readonly tape: Tape;
  /** Words played, in all and of the tape's next entry. */
  private played = 0;
  private within = 0;
  /** Repeated from then on, so that tidying up after it ends in the same error. */
  private difference: Error | undefined;

  constructor(
    entries: Iterator<Entry, void>,
    opening: Opening,
    private readonly path: string,
    private readonly describe: Describe,
  ) {
    this.tape = new Tape(entries);
    this.tape.advance();
    this.clock = new TapeClock(this.tape, opening);
  }

  play(transfer: Transfer): void {
    const { kind, address, stride, words } = transfer;
    if (this.difference) throw this.difference;
    for (let i = 0; i < words.length; i++) {
      const entry = this.tape.skipIncidental();
      const same =
        entry.type === 'transfer' &&
        entry.kind === kind &&
        entry.address + this.within * entry.stride === address + i * stride &&
        this.within < entry.words.length &&
        (kind === 'read' || entry.words[this.within] === words[i]);
      if (!same) throw this.explain(entry, accessOf(transfer, i));
      words[i] = entry.words[this.within++]!;
      this.played++;
      if (this.within < entry.words.length) continue;
      this.within = 0;
      this.tape.advance();
    }
  }

  checkLink(): void {
    if (this.difference) throw this.difference;
    const entry = this.tape.next;
    if (entry.type === 'link') this.tape.advance();
    if (entry.type === 'error' && entry.attempt.kind === 'link') throw this.repeatError(entry);
  }

  finish(): void {
    const entry = this.tape.skipIncidental();
    const complete = this.tape.ended;
    this.tape.stop();
    this.clock.stop();
    if (this.failed) return;
    if (entry.type === 'damage') throw damageError(this.path, entry.offset);
    if (complete) return;
    const rest = `the recording goes on with ${this.showRecorded(entry)}`;
    throw new DeviceError('fault', `The replay of ${this.path} ended early, after access ${this.played}: ${rest}.`);
  }

  private repeatError(entry: Entry & { type: 'error' }): Error {
    this.failed = true;
    this.tape.advance();
    return reviveError(entry.error);
  }

  private explain(entry: Entry, made: Access): Error {
    if (entry.type === 'error') {
      const { attempt } = entry;
      const same = !('address' in attempt) || (attempt.kind === made.kind && attempt.address === made.address);
      if (same) return this.repeatError(entry);
    }
    this.failed = true;
    this.clock.stop();
    return (this.difference = this.differenceAt(entry, made));
  }

  private differenceAt(entry: Entry, made: Access): Error {
    if (entry.type === 'damage') return damageError(this.path, entry.offset);
    const access = `access ${this.played + 1}`;
    if (entry.type === 'cut') return cutError(this.path, `${access}, ${this.show(made)}`);
    const both = `the program makes ${this.show(made)}, but the recording has ${this.showRecorded(entry)}`;
    return new DeviceError('fault', `The replay of ${this.path} differs at ${access}: ${both}.`);
  }

  private showRecorded(entry: Entry): string {
    if (entry.type === 'transfer') return this.show(accessOf(entry, this.within));
    if (entry.type !== 'error') return 'no more';
    return 'address' in entry.attempt ? `${this.show(entry.attempt)} that failed` : 'an error of the device';
  }

  private show({ kind, address, value }: Access): string {
    const name = this.describe(address, value, kind);
    const what = kind === 'read' ? 'a read of' : `a write${value === undefined ? '' : ` of ${hex(value, 8)}`} to`;
    return `${what} ${hex(address, 6)}${name && ` (${name})`}`;
  }
}
