import type { RunInfo } from '../../common/run.js';
import { noteRecord } from '../../runfile/orca/records.js';
import type { Link } from '../link.js';
import { Intake, type Merging } from './intake.js';
import { MergedFile } from './merged-file.js';
import { saveProgress, type Progress, type Target } from './progress.js';
import { Sorter } from '../../runfile/order/sorter.js';

const CHECKPOINT_MS = 1000;
const MAX_PROBLEMS = 100;

export interface MergeOptions {
  /** As the user wrote it. */
  out: string;
  target: Target;
  timeoutSeconds: number;
  warn: (message: string) => void;
  /** For tests: a smaller memory, and checkpoints at another pace. */
  memoryWords?: number;
  checkpointMs?: number;
}

/** Merges feeds into a file. It always reads from the crate that is furthest behind, so the others wait on the broker. */
export class Merge implements Merging {
  readonly link: Link;
  readonly sorter: Sorter;
  readonly file: MergedFile;
  readonly intakes: Intake[];
  readonly timeoutSeconds: number;
  readonly problems: string[];
  readonly warnings: string[];
  before: number;
  late: number;
  readonly start: Progress;
  readonly #options: MergeOptions;
  /** The checkpoint that is on its way to the disk. A failed one stays, and is thrown when next awaited. */
  #saving: Promise<void> | undefined;
  #saveFailed = false;
  #saved = performance.now();

  /** Takes over `fd`, a file that holds what `start` says. */
  constructor(link: Link, start: Progress, info: RunInfo, fd: number, options: MergeOptions) {
    this.link = link;
    this.start = start;
    this.#options = options;
    this.timeoutSeconds = options.timeoutSeconds;
    this.problems = [...start.problems];
    this.warnings = [...start.warnings];
    this.before = start.before;
    this.late = start.late;
    this.sorter = new Sorter(options.target.folder, options.memoryWords);
    this.file = new MergedFile(options.target, fd, info, start.file, {
      running: (second) => this.intakes.filter((intake) => intake.runsAt(second)).map(({ feed }) => feed.crate),
      doubt: (message) => void (this.warnings.includes(message) || this.warning(message)),
      // Not a note, as it is no longer true of a copy of the file, and may come after the stop record.
      warn: (message) => options.warn(this.warnings[this.warnings.push(message) - 1]!),
    });
    this.intakes = start.feeds.map((feed) => new Intake(this, feed));
  }

  /** A restart meets some problems a second time, and says them once. */
  problem(crate: number, message: string): void {
    if (this.problems.includes(message)) return;
    if (this.problems.length < MAX_PROBLEMS) this.problems.push(message);
    else this.problems[MAX_PROBLEMS] = 'There are more problems, which the notes in the file name.';
    this.#say(crate, message, true);
  }

  warning(message: string): void {
    this.warnings.push(message);
    this.#say(this.intakes[0]!.feed.crate, message);
  }

  /** Resolves once the file is whole. `close` puts it on the disk. */
  async run(): Promise<void> {
    for (const intake of this.intakes) while (intake.catchingUp) await intake.step();
    for (let behind; (behind = this.#furthestBehind()).watermark < Infinity; await behind.step()) {
      if (behind.watermark > this.before) this.#writeUpTo(behind.watermark);
      if (this.#saveFailed) await this.#saving;
    }
    await this.#saving;
    this.sorter.release(Infinity, this.file.put);
    this.file.flush();
    for (const { crate, discrepancies } of this.file.account.crates.values()) {
      if (discrepancies.length === 0) continue;
      this.problem(crate, `Crate ${crate} does not match its summary: the file has ${discrepancies.join(', ')}.`);
    }
    if (this.late > 0) {
      this.warning(`Events that came after their second had been written, and are out of time order: ${this.late}.`);
    }
    this.file.stop();
  }

  /** Call it only when the file has all that was read from before `before`. */
  async checkpoint(): Promise<void> {
    const { before, late } = this;
    const lists = { problems: [...this.problems], warnings: [...this.warnings] };
    const feeds = this.intakes.map((intake) => intake.progress());
    const file = await this.file.sync();
    await saveProgress(this.#options.target, { ...this.start, ...lists, before, late, feeds, file });
    this.#saved = performance.now();
  }

  async close(): Promise<void> {
    await this.#saving?.catch(() => {});
    this.sorter.close();
    await this.file.close();
  }

  #furthestBehind(): Intake {
    return this.intakes.reduce((behind, intake) => (intake.watermark < behind.watermark ? intake : behind));
  }

  #writeUpTo(second: number): void {
    this.sorter.release(second, this.file.put);
    this.file.flush();
    this.before = second;
    if (this.#saving || performance.now() - this.#saved < (this.#options.checkpointMs ?? CHECKPOINT_MS)) return;
    this.#saving = this.checkpoint();
    this.#saving.then(
      () => (this.#saving = undefined),
      () => (this.#saveFailed = true),
    );
  }

  #say(crate: number, message: string, gap?: true): void {
    this.#options.warn(message);
    this.file.append(noteRecord({ type: 'warning', crate, second: this.before || this.start.startTime, message, gap }));
    this.file.flush();
  }
}
