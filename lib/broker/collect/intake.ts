import type { Link } from '../link.js';
import type { Feed, StoredMessage } from '../messages.js';
import { parseMessage, Splitter, type Parsed } from './split-message.js';
import { FeedReader } from './feed-reader.js';
import type { Cursor, FeedProgress } from './progress.js';
import type { Sorter } from '../../runfile/order/sorter.js';

/** What all intakes of a merge share. */
export interface Merging {
  link: Link;
  sorter: Sorter;
  timeoutSeconds: number;
  /** The file has everything before this second. */
  before: number;
  late: number;
  /** Something is missing from the file. */
  problem(crate: number, message: string): void;
}

const placeOf = ({ watermark }: Cursor): string => (watermark === 0 ? 'at its start' : `at second ${watermark}`);

/** Takes one crate's feed into the sorter, and knows where a restart would have to begin. */
export class Intake {
  readonly feed: Feed;
  readonly reader: FeedReader;
  cursor: Cursor;
  readonly #merging: Merging;
  readonly #earlier: FeedProgress;
  #silent = false;
  /** The cursor before each message that brought a later item than any before it. */
  #marks: { cursor: Cursor; latest: number }[] = [];

  constructor(merging: Merging, earlier: FeedProgress) {
    this.feed = earlier.feed;
    this.cursor = earlier.from;
    this.reader = new FeedReader(merging.link, earlier.feed, earlier.from);
    this.#merging = merging;
    this.#earlier = earlier;
  }

  /** Whether it is going over messages that were read before a restart. */
  get catchingUp(): boolean {
    return !this.#silent && !this.cursor.ended && this.cursor.sequence < this.#earlier.through;
  }

  /** A crate that was given up stays so, as its events could no longer be put in order. */
  get silent(): boolean {
    return this.#silent || (this.#earlier.silent && !this.catchingUp);
  }

  /** No more events will come from before this second. */
  get watermark(): number {
    return this.cursor.ended || this.silent ? Infinity : this.cursor.watermark;
  }

  /** Whether the crate has data from this second on. It is known for each second that the file can take. */
  runsAt(second: number): boolean {
    return this.cursor.watermark > second || this.cursor.lastEvent >= second;
  }

  /** Takes one message, or gives the crate up. */
  async step(): Promise<void> {
    const { timeoutSeconds } = this.#merging;
    const message = await this.reader.next(1000 * timeoutSeconds);
    if (message) return this.#take(message);
    this.#silent = true;
    if (this.cursor.summary) return;
    this.#problem(
      `was silent for ${timeoutSeconds} s ${placeOf(this.cursor)}, and the file lacks the rest of its data. ` +
        'Run fltv4 send on its computer, then collect again with --force.',
    );
  }

  /** True only while the file has all that was read from before `merging.before`. */
  progress(): FeedProgress {
    this.#marks = this.#marks.filter(({ latest }) => latest >= this.#merging.before);
    const from = this.#marks[0]?.cursor ?? this.cursor;
    return { feed: this.feed, from, through: this.cursor.sequence, silent: this.silent };
  }

  #take({ sequence, position, last, damaged, data }: StoredMessage): void {
    const previous = this.cursor;
    if (sequence > previous.sequence + 1) {
      const range = sequence === previous.sequence + 2 ? 'message' : `messages ${previous.sequence + 1} to`;
      this.#problem(`has a gap ${placeOf(previous)}: the broker lacks its ${range} ${sequence - 1}.`);
    }
    this.cursor = { ...previous, sequence, position, ended: last };
    const parsed = parseMessage(data);
    if (parsed) this.#split(parsed, previous);
    if (!parsed || damaged) this.#problem(`has a gap ${placeOf(previous)}: its message ${sequence} is damaged.`);
    if (last && !this.cursor.summary)
      this.#problem('ended without its summary: acquire was killed, or could not spool.');
  }

  #split(parsed: Parsed, previous: Cursor): void {
    const { sorter, before } = this.#merging;
    const again = this.cursor.sequence <= this.#earlier.through;
    const { late, latest } = new Splitter(sorter, this.feed.crate, this.cursor, before, again).run(parsed);
    this.#merging.late += late;
    if (latest > (this.#marks.at(-1)?.latest ?? -1)) this.#marks.push({ cursor: previous, latest });
    for (const note of parsed.notes.values()) {
      if (note.type !== 'summary') continue;
      const { error } = note.summary;
      this.cursor.summary = {};
      // The text comes over the network and goes to a terminal.
      if (error !== undefined) this.#problem(`stopped with an error: ${error.replace(/\p{Cc}/gu, ' ').slice(0, 1000)}`);
    }
  }

  #problem(what: string): void {
    this.#merging.problem(this.feed.crate, `Crate ${this.feed.crate} ${what}`);
  }
}
