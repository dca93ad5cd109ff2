import { poll, type Abortable } from '../bus/poll.js';
import { checkInteger, DeviceError, InputError } from '../common/errors.js';
import { layoutIn } from '../registers/fields.js';
import { flt } from '../registers/flt.js';
import { readMany, type BoardAccess } from './access.js';

export type InterruptSource = Exclude<keyof typeof flt.intRequest.fields, 'slot'>;

export interface InterruptWait extends Abortable {
  /** The default is 5000. */
  timeoutMs?: number | undefined;
}

export const SOURCES = Object.keys(flt.intRequest.fields).filter((name) => name !== 'slot') as InterruptSource[];
const ERROR_LINE = 0x0f;
const ACTION_LINE = 0xf0;

/**
 * Manual, section 15. It leaves open whether reading IntRequest clears a source or writing a 1 does, so every source
 * that a read has shown is remembered here until it is acknowledged, and acknowledging does both.
 */
export class Interrupts {
  /** @internal Sources that were read and not yet acknowledged, as bits. */
  remembered = 0;

  /** @internal */
  constructor(private readonly board: BoardAccess) {}

  /** Masked or not. */
  pending(): InterruptSource[] {
    return namesOf(this.collect());
  }

  /** Clears these sources and no others. */
  acknowledge(...sources: InterruptSource[]): void {
    const bits = bitsOf(sources);
    if (bits === 0) return;
    this.collect();
    this.board.registers.intRequest.clear(...sources);
    this.remembered &= ~bits;
  }

  masked(): InterruptSource[] {
    return namesOf(this.maskBits());
  }

  /** A masked source still becomes pending, but drives no line. */
  mask(...sources: InterruptSource[]): void {
    this.board.registers.intMask.update({ sources: bitsOf(sources) | this.maskBits() });
  }

  unmask(...sources: InterruptSource[]): void {
    this.board.registers.intMask.update({ sources: ~bitsOf(sources) & this.maskBits() });
  }

  /** Whether an unmasked source is pending on INT, and on the second line, which reports finished actions. */
  lines(): { error: boolean; action: boolean } {
    const active = this.collect() & ~this.maskBits();
    return { error: (active & ERROR_LINE) !== 0, action: (active & ACTION_LINE) !== 0 };
  }

  /** Has the board raise an interrupt, as a test. */
  request(): void {
    this.board.registers.command.strobe('requestInterrupt');
  }

  /** Polls until one of `sources` is pending, and returns those that are. Without `sources`, any unmasked one will do. */
  async wait(
    sources?: InterruptSource | readonly InterruptSource[],
    { timeoutMs = 5000, signal }: InterruptWait = {},
  ): Promise<InterruptSource[]> {
    checkInteger('timeoutMs', timeoutMs, 0, 2 ** 31 - 1);
    const wanted = sources === undefined ? ~this.maskBits() & (ERROR_LINE | ACTION_LINE) : bitsOf([sources].flat());
    if (wanted === 0) throw new InputError('There is no interrupt to wait for. Name a source, or unmask one.');
    if (await poll(this.board.bus.clock, () => (this.collect() & wanted) !== 0, timeoutMs, signal)) {
      return namesOf(this.remembered & wanted);
    }
    const what = sources === undefined ? 'interrupt' : namesOf(wanted).join(' or ');
    throw new DeviceError('timeout', `Slot ${this.board.slot} raised no ${what} within ${timeoutMs} ms.`);
  }

  private collect(): number {
    const { intRequest, version } = this.board.registers;
    const [word, versionWord] = readMany(this.board.bus, [intRequest, version]);
    // What a missing board reads as must not be remembered.
    if (versionWord !== this.board.firmware.words.version) this.board.checkPresent();
    return (this.remembered |= word! & (ERROR_LINE | ACTION_LINE));
  }

  private maskBits(): number {
    const { intMask } = this.board.registers;
    return intMask.decode(this.board.trust(intMask.read())).sources;
  }
}

function bitsOf(sources: readonly InterruptSource[]): number {
  return sources.reduce((bits, source) => {
    if (SOURCES.includes(source)) return bits | (1 << layoutIn(flt.intRequest.fields[source], 3)!.low);
    throw new InputError(`An interrupt source must be one of ${SOURCES.join(', ')}, not ${String(source)}.`);
  }, 0);
}

function namesOf(bits: number): InterruptSource[] {
  return SOURCES.filter((source) => bits & bitsOf([source]));
}
