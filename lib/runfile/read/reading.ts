import { InputError } from '../../common/errors.js';
import { RunAccount } from '../account.js';
import type { EventBatch } from '../batch.js';
import { boardSheets } from '../board-sheets.js';
import { BatchDecoder } from '../decoder.js';
import { Damage } from './damage.js';
import { Findings, SALVAGE_CURE } from './findings.js';
import { DamagedHeader, parseHeader, type RunHeader } from './header.js';
import type { Input } from './input.js';
import { Layout } from './layout.js';
import { OrcaDecoder } from './orca-decoder.js';
import { RecordPicker, type Obstacle } from './record-picker.js';
import { DataId } from '../orca/records.js';
import { isSameRun, Sequence } from './sequence.js';

/** One pass over a run, which may be in several files. */
export class Reading {
  readonly findings: Findings;
  readonly account = new RunAccount();
  simulated = false;
  finished = false;
  readonly #sequence: Sequence;
  readonly #salvage: boolean;
  #decoder: BatchDecoder | OrcaDecoder | undefined;
  #header: RunHeader;
  #picker!: RecordPicker;
  #lastEvents: EventBatch | undefined;
  #cutShort = false;
  /** A live source has come to the header of its next run. */
  #overtaken = false;

  constructor(path: string, header: RunHeader, salvage: boolean) {
    this.findings = new Findings(path);
    this.#sequence = new Sequence(header, this.findings);
    this.#header = header;
    this.#salvage = salvage;
    for (const { crate } of boardSheets(header)) this.account.crate(crate);
  }

  /** Reads what follows the `header` of a file. A live source is read to the end of its run, and left there. */
  async *read(input: Input, header: RunHeader): AsyncGenerator<EventBatch> {
    const { findings } = this;
    const salvage = this.#salvage || input.live;
    const damage = new Damage(input, findings, salvage);
    findings.path = input.path;
    this.#cutShort = false;
    yield* this.#count(this.#adopt(header, 0));
    try {
      while (!(input.live && this.#isOver()) && (await input.fill(4))) {
        const { records, obstacle } = this.#picker.pick(input);
        if (records.length > 0) yield* this.#count(this.#decoder!.decode(records));
        if (obstacle && !(input.live && this.#isOver()))
          yield* this.#count(await this.#overcome(obstacle, input, damage));
      }
    } catch (error) {
      yield* this.#count(this.#flush());
      throw error;
    }
    yield* this.#count(this.#flush());
    if (input.ended && input.window.length > 0 && !(input.live && this.#isOver())) this.#endWithin(input, input.offset);
    if (input.brokenOff && input.kind === 'file' && !salvage) {
      throw new InputError(`${input.path} ${input.brokenOff}. Fetch it again. ${SALVAGE_CURE}`);
    }
    if (input.brokenOff) findings.flaw('source', `${input.brokenOff}.`);
    if (input.kind === 'broadcast') {
      findings.flaw('broadcast', 'drops data for a slow client without notice, so its counts may be too low.');
    }
    this.#sequence.endFile(this.#cutShort);
  }

  finish(): void {
    this.#sequence.endRun(this.account);
    this.finished = true;
  }

  /** A file of this package's that stops without a summary is followed by the next of its run. */
  #isOver(): boolean {
    const summed = !this.#header.info || [...this.account.crates.values()].every(({ summary }) => summary);
    return this.#overtaken || (this.#sequence.stopped && summed);
  }

  *#count(batches: EventBatch[]): Generator<EventBatch> {
    for (const batch of batches) {
      for (const at of batch.find(DataId.run)) this.#sequence.addRunRecord(batch.records[at + 1]!);
      this.account.add(batch);
      if (batch.length > 0) this.#lastEvents = batch;
      yield batch;
    }
  }

  #flush(): EventBatch[] {
    return this.#decoder instanceof OrcaDecoder ? this.#decoder.flush() : [];
  }

  /** Ids are handed out anew with each header. Returns what the decoder of the run before still had. */
  #adopt(header: RunHeader, offset: number): EventBatch[] {
    const anew =
      !this.#decoder || !isSameRun(this.#header, header) || (!header.info && this.#header.info !== undefined);
    const rest = anew ? this.#flush() : [];
    if (anew) this.#decoder = header.info ? new BatchDecoder(header.info) : new OrcaDecoder(header, this.findings);
    this.#decoder!.adopt(header);
    this.#sequence.addHeader(header, offset);
    this.#picker = new RecordPicker(new Layout(header), this.findings);
    this.#header = header;
    this.simulated ||= header.simulated;
    return rest;
  }

  async #overcome(obstacle: Obstacle, input: Input, damage: Damage): Promise<EventBatch[]> {
    const { layout } = this.#picker;
    const { offset, ended } = input;
    if (obstacle.type === 'suspect') {
      if (await damage.isWhole(layout, this.#lastEvents?.at(-1))) this.#picker.vouched = true;
      else await damage.pass(layout, 'a record is torn');
    } else if (obstacle.type === 'bad') {
      if (!(await damage.skipRecord(layout, obstacle.cause))) await damage.pass(layout, obstacle.cause);
      else if (obstacle.name) this.findings.countSkipped(obstacle.name);
    } else if (obstacle.type === 'foreign') {
      if (await input.skip(4 * obstacle.words)) this.findings.countSkipped(obstacle.name);
      else this.#endWithin(input, offset);
    } else if (await input.fill(4 * obstacle.words)) {
      if (obstacle.type === 'header') return this.#takeLaterHeader(input, obstacle.words, damage);
    } else if (ended) {
      // A wrong length looks like a file that is cut short, unless records follow.
      if (layout.findRecord(input.window, 1, input.window.length) < 0) this.#endWithin(input, offset);
      else await damage.pass(layout, 'a record runs past the end of the file');
    }
    return [];
  }

  async #takeLaterHeader(input: Input, words: number, damage: Damage): Promise<EventBatch[]> {
    const { window, offset } = input;
    const { layout } = this.#picker;
    const text = window.subarray(8, 8 + layout.word(window, 4));
    let header: RunHeader | undefined;
    try {
      // A zero within the text soon shows what is no header, without the cost of parsing it.
      if (!text.subarray(0, -4).includes(0)) header = parseHeader(input.path, text, this.#header.byteOrder);
    } catch (error) {
      if (!(error instanceof DamagedHeader)) throw error;
    }
    const cause = 'a header there cannot be read';
    if (!header && !(await damage.skipRecord(layout, cause))) await damage.pass(layout, cause);
    this.#overtaken = input.live && header !== undefined && !isSameRun(this.#header, header);
    if (!header || this.#overtaken) return [];
    input.consume(4 * words);
    return this.#adopt(header, offset);
  }

  #endWithin(input: Input, offset: number): void {
    input.consume(input.window.length);
    this.#cutShort = true;
    this.findings.flaw(
      'end',
      `is cut short: the record at byte ${offset} is not whole. Everything before it was read.`,
    );
  }
}
