import type { RecordSink, RunInfo, SinkRecipe } from '../../common/run.js';

export interface SinkEvents {
  fail(error: unknown): void;
  /** From the sink of the recipe at `index`. */
  warn(index: number, message: string): void;
}

type StoredSink = RecordSink & { report(): unknown };

interface SinkModule {
  createSink(options: unknown, warn: (message: string) => void): StoredSink;
}

/** The sinks of one thread. One that fails gets no more, and the others go on. */
export class Sinks {
  private readonly given: RecordSink[];
  private readonly made: StoredSink[] = [];
  private readonly failed = new Set<RecordSink>();
  private readonly events: SinkEvents;

  constructor(given: RecordSink[], events: SinkEvents) {
    this.given = given;
    this.events = events;
  }

  get empty(): boolean {
    return this.all.length === 0;
  }

  /** By recipe. */
  reports(): unknown[] {
    return this.made.map((sink) => sink.report());
  }

  async open(info: RunInfo, recipes: Pick<SinkRecipe, 'module' | 'options'>[]): Promise<void> {
    for (const [index, { module, options }] of recipes.entries()) {
      const sinkModule = (await import(module)) as SinkModule;
      this.made.push(sinkModule.createSink(options, (message) => this.events.warn(index, message)));
    }
    for (const sink of this.all) await sink.open(info);
  }

  write(records: Uint32Array): void {
    for (const sink of this.all) {
      try {
        if (!this.failed.has(sink)) sink.write(records);
      } catch (error) {
        this.failed.add(sink);
        this.events.fail(error);
      }
    }
  }

  /** Together, so that the file does not wait for a broker. */
  async close(): Promise<void> {
    await Promise.all(
      this.all.map(async (sink) => sink.close()).map((closed) => closed.catch((error) => this.events.fail(error))),
    );
  }

  private get all(): RecordSink[] {
    return [...this.given, ...this.made];
  }
}
