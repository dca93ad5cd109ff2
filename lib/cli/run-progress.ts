import type { SingleBar } from 'cli-progress';
import type { Note } from '../common/run.js';
import { sumUpBySlot } from '../settings/remarks.js';
import { warn } from './output.js';
import { progressBar } from './progress-bar.js';

/** A run's warnings as they come, and on a terminal a progress bar. */
export class RunProgress {
  private readonly bar: SingleBar;
  private readonly total: number;
  private readonly warned = new Set<string>();
  private first: number | undefined;
  private elapsed = 0;
  private text = 'preparing the crate';

  constructor(seconds: number | undefined) {
    const format = seconds ? '{bar} {value}/{total} s  {text}' : '{value} s  {text}  (Ctrl-C ends the run)';
    this.bar = progressBar(format);
    this.total = seconds ?? Number.MAX_SAFE_INTEGER;
    this.bar.start(this.total, 0, { text: this.text });
  }

  follow(notes: readonly Note[]): void {
    // A warning that found the buffer full is only in the summary.
    this.warn(
      notes.flatMap((note) =>
        note.type === 'warning' ? note.message : note.type === 'summary' ? note.summary.warnings : [],
      ),
    );
    for (const note of notes) {
      if (note.type !== 'status') continue;
      this.first ??= note.second;
      this.elapsed = Math.min(note.second - this.first, this.total);
      const lost = note.lost.toLocaleString('en') + (note.lostIsLowerBound ? ' or more' : '');
      this.text = `${note.events.toLocaleString('en')} events, ${lost} lost`;
      this.bar.update(this.elapsed, { text: this.text });
    }
  }

  end(): void {
    this.bar.stop();
  }

  private warn(messages: string[]): void {
    const fresh = [...new Set(messages)].filter((message) => !this.warned.has(message));
    if (fresh.length === 0) return;
    for (const message of fresh) this.warned.add(message);
    this.bar.stop();
    for (const line of sumUpBySlot(fresh)) warn(line);
    this.bar.start(this.total, this.elapsed, { text: this.text });
  }
}
