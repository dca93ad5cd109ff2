import { AccessList } from '../bus/access-list.js';
import type { Abortable } from '../bus/poll.js';
import { checkInteger, DeviceError } from '../common/errors.js';
import { flt } from '../registers/flt.js';
import type { BoardAccess } from './access.js';
import { channelsOf, maskOf } from './channels.js';

/** The channels that each word of the pattern memory lets a pulse through to. */
export interface PulsePattern {
  words: number[][];
  /** The last word rewinds the memory. */
  repeat: boolean;
}

const WORDS = flt.testPattern.length;

/** The switches between the SLT's test pulse and the channels. Manual, section 8. */
export class BoardPulser {
  /** @internal */
  constructor(private readonly board: BoardAccess) {}

  /** Fills the pattern memory from word 0, empties the rest of it, rewinds it and reads back. */
  load(words: readonly (readonly number[])[], { repeat = false }: { repeat?: boolean } = {}): void {
    const { bus, registers, slot } = this.board;
    checkInteger('The number of pattern words', words?.length, 1, WORDS);
    const wanted = Array.from({ length: WORDS }, (_, i) => {
      return registers
        .testPattern(i)
        .encode({ channels: maskOf(words[i] ?? []), repeat: i === words.length - 1 && repeat });
    });
    this.board.checkNoRun();
    this.rewind();
    const list = new AccessList();
    this.memory().forEach((word, i) => {
      if (word !== wanted[i]) list.write(registers.testPattern(i).address, wanted[i]!);
    });
    if (list.length === 0) return;
    bus.run(list, new Uint32Array(0));
    const wrong = this.memory().findIndex((word, i) => word !== wanted[i]);
    if (wrong < 0) return;
    throw new DeviceError('fault', `Word ${wrong} of the test pattern in slot ${slot} does not read back as written.`);
  }

  /** The words up to the first with the repeat flag, or else up to the last that names a channel. */
  read(): PulsePattern {
    const words = this.memory().map((word) => this.board.registers.testPattern(0).decode(word));
    const repeatAt = words.findIndex((word) => word.repeat);
    const last = repeatAt >= 0 ? repeatAt : words.findLastIndex((word) => word.channels !== 0);
    return { words: words.slice(0, last + 1).map((word) => channelsOf(word.channels)), repeat: repeatAt >= 0 };
  }

  /** Resets the read pointer. Allowed during a run. */
  rewind(): void {
    this.board.registers.command.strobe('resetTestPulse');
  }

  enabled(): boolean {
    const { control } = this.board.registers;
    return control.decode(this.board.trust(control.read())).testPulse;
  }

  /** While disabled, no pulse reaches any channel. */
  async setEnabled(enabled: boolean, { signal }: Abortable = {}): Promise<void> {
    const { board } = this;
    board.registers.control.encode({ testPulse: enabled ?? null });
    board.checkNoRun();
    if (this.enabled() === enabled) return;
    await board.idle({ signal });
    board.registers.control.modify({ testPulse: enabled });
    await board.idle({ signal });
  }

  private memory(): number[] {
    const first = this.board.registers.testPattern(0);
    const words = new Uint32Array(WORDS);
    this.board.bus.readBlock(first.address, words);
    this.board.checkPresent();
    const stored = first.encode({ channels: 0xffffff, repeat: true });
    return Array.from(words, (word) => word & stored);
  }
}
