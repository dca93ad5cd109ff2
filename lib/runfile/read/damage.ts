// Looks into what the picker cannot read, at the start of the window.
import { InputError } from '../../common/errors.js';
import { countChannels } from '../../common/geometry.js';
import type { FltEvent } from '../event.js';
import { HEAD_WORDS } from './checks.js';
import { SALVAGE_CURE, type Findings } from './findings.js';
import type { Input } from './input.js';
import { isExtended, type Layout } from './layout.js';
import { DataId, LENGTH_MASK } from '../orca/records.js';
import { RUN_WORDS } from '../orca/run-records.js';

const HEAD_BYTES = 4 * (HEAD_WORDS + 1);
/** Each place costs a copy of the window. A file with more is mostly damage. */
const MAX_PLACES = 10_000;
const MAX_QUIET_SECONDS = 3600;
const HARDWARE_MODES = [1, 2, 3, 5];

/** An event right before damage may have another record's tail, so it must be as ordinary as events come. */
function isCredible(layout: Layout, bytes: Buffer, last: FltEvent | undefined): boolean {
  const shift = Number(isExtended(layout.word(bytes, 0)));
  const word = (i: number): number => layout.word(bytes, 4 * (i + shift));
  return (
    layout.surelyBegins(bytes, 0) &&
    Math.abs(word(2) - (last?.seconds ?? word(2))) <= MAX_QUIET_SECONDS &&
    (countChannels(word(4)) === 1 || word(4) === last?.channelMap) &&
    HARDWARE_MODES.includes((word(5) >>> 24) & 0xf)
  );
}

export class Damage {
  readonly #input: Input;
  readonly #findings: Findings;
  readonly #salvage: boolean;

  constructor(input: Input, findings: Findings, salvage: boolean) {
    this.#input = input;
    this.#findings = findings;
    this.#salvage = salvage;
  }

  /** Whether a record with a sound head has its own tail, although no record follows it. `last` is the event before. */
  async isWhole(layout: Layout, last: FltEvent | undefined): Promise<boolean> {
    const size = await this.#frame(layout);
    if (size === undefined) return false;
    const { window } = this.#input;
    const word = (i: number): number => layout.word(window, size + 4 * i);
    const { id } = layout.kindOf(layout.word(window, 0))!;
    // More of its events follow its end, so some of it is doubled, or another record's.
    if (id === DataId.sltEnergy) return !(word(0) >>> 29 === 1 && word(1) >>> 29 === 2);
    if (id !== DataId.energy && id !== DataId.waveform && id !== DataId.histogram) return true;
    if (await this.#nextIsFramed(layout, size)) return true;
    // Garbage in a histogram would be millions of events, and nothing else shows it.
    if (id === DataId.histogram) return window.length < size + HEAD_BYTES;
    const zeroed = word(-1) === 0 && word(0) === 0 && size + 4 <= window.length;
    return !zeroed && isCredible(layout, window, last);
  }

  /** Skips a bad record whose framing is sound. False if it is not. */
  async skipRecord(layout: Layout, cause: string): Promise<boolean> {
    const size = await this.#frame(layout);
    const { window, offset } = this.#input;
    if (size === undefined || (size < window.length && !layout.mayBegin(window, size))) return false;
    this.#findings.flaw('record', `has a bad record at byte ${offset}, which was skipped: ${cause}.`);
    this.#input.consume(size);
    return true;
  }

  /** Goes on at the next record that is sure, or throws if that has not been asked for. */
  async pass(layout: Layout, cause: string): Promise<void> {
    const input = this.#input;
    const damaged = `is damaged at byte ${input.offset}: ${cause}.`;
    if (!this.#salvage) throw new InputError(`${input.path} ${damaged} ${SALVAGE_CURE}`);
    const from = input.offset;
    if (this.#findings.count('damage') < MAX_PLACES || input.live) await seekRecord(input, layout, 1);
    else await input.skip(Infinity);
    this.#findings.flaw('damage', `${damaged} ${input.offset - from} bytes were skipped.`);
  }

  /** The size in bytes that the record claims, if the file has them and no other record begins within. */
  async #frame(layout: Layout): Promise<number | undefined> {
    const input = this.#input;
    await input.fill(8);
    const length = layout.lengthAt(input.window, 0);
    if (length === 0 || length > LENGTH_MASK + 1 || layout.word(input.window, 0) === 0) return undefined;
    const size = 4 * length;
    // A live source may have little more to give, so look at what there is before waiting.
    if (layout.findRecord(input.window, 1, Math.min(size, input.window.length)) >= 0) return undefined;
    if (input.window.length >= size + HEAD_BYTES) return size;
    await input.fill(size + (input.live ? 0 : HEAD_BYTES));
    return input.window.length >= size && layout.findRecord(input.window, 1, size) < 0 ? size : undefined;
  }

  /** Whether the record after this one is bad in itself only, which speaks for the place where it begins. */
  async #nextIsFramed(layout: Layout, size: number): Promise<boolean> {
    const input = this.#input;
    const length = layout.lengthAt(input.window, size);
    if (length < RUN_WORDS || length > LENGTH_MASK) return false;
    if (!input.live) await input.fill(size + 4 * length + HEAD_BYTES);
    return layout.findRecord(input.window, size + 1, size + 4 * length + 1) === size + 4 * length;
  }
}

/** Moves on to the first record that surely begins at or after byte `from` of the window, or to the end. */
export async function seekRecord(input: Input, layout: Layout, from: number): Promise<void> {
  for (input.consume(from); ; await input.fill(input.window.length + 1)) {
    const { window, ended } = input;
    const found = layout.findRecord(window, 0, window.length);
    // A head at the window's end is judged by too little.
    const sure = found >= 0 && (ended || input.live || found + HEAD_BYTES <= window.length);
    input.consume(sure ? found : ended ? window.length : Math.max(0, window.length - HEAD_BYTES));
    if (sure || ended) return;
  }
}
