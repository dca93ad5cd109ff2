// Lets plain, synchronous code for one board share its round trips with the same code for the others.
//
// Each job runs until it needs a word that has not been read. The accesses that all jobs are then waiting for go out as
// one list, and each job is run again from its start, with the answers so far in place of the bus.
import { DeviceError } from '../common/errors.js';
import { AccessList, Step, stepsOf } from './access-list.js';
import type { Bus } from './bus.js';

/** A read, unless it has a value. */
interface Access {
  readonly address: number;
  readonly value?: number;
  answer?: number | DeviceError;
}

const WAITING = new Error('A gathered job waits for a read, and must let this error pass.');
let running: Job<unknown> | undefined;

/** What accesses to `bus` must go through if they are to be gathered: outside a job, the bus itself. */
export function via<B>(bus: B): B | Pick<Bus, 'read' | 'write' | 'run'> {
  return running !== undefined && running.bus === bus ? running : bus;
}

/**
 * Gives `items.map(work)`, in as many crossings as the longest job needs. Each job's accesses keep their order, and each
 * happens once. As `work` is repeated, it must change nothing but the crate before its last read, and it must not wait,
 * nor read what reading changes. The first error ends all jobs where they stand.
 */
export function gather<Item, Result>(bus: Bus, items: readonly Item[], work: (item: Item) => Result): Result[] {
  const jobs = items.map((item) => new Job(bus, () => work(item)));
  for (let open = jobs; open.length > 0; open = open.filter((job) => !job.finished)) {
    const accesses = open.flatMap((job) => job.advance());
    perform(bus, accesses);
  }
  return jobs.map((job) => job.result!);
}

class Job<Result> {
  finished = false;
  result: Result | undefined;
  private readonly accesses: Access[] = [];
  private next = 0;

  constructor(
    readonly bus: Bus,
    private readonly work: () => Result,
  ) {}

  /** Returns the accesses that are new. */
  advance(): Access[] {
    const [outer, known] = [running, this.accesses.length];
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    running = this;
    this.next = 0;
    try {
      this.result = this.work();
      this.finished = true;
    } catch (error) {
      if (error !== WAITING) throw error;
    } finally {
      running = outer;
    }
    return this.accesses.slice(known);
  }

  read(address: number): number {
    return answerTo(this.take(address));
  }

  write(address: number, value: number): void {
    this.take(address, value);
  }

  /** Of single reads and writes. */
  run(list: AccessList, results: Uint32Array): number {
    const reads = stepsOf(list)
      .map(({ kind, address, argument }) => this.take(address, kind === Step.write ? argument : undefined))
      .filter(isRead);
    results.set(reads.map(answerTo));
    return reads.length;
  }

  private take(address: number, value?: number): Access {
    const access = (this.accesses[this.next++] ??= { address, value });
    if (access.address === address && access.value === value) return access;
    throw new Error('A gathered job made other accesses when it was repeated.');
  }
}

const isRead = ({ value }: Access): boolean => value === undefined;

function answerTo({ answer }: Access): number {
  if (typeof answer === 'number') return answer;
  throw answer ?? WAITING;
}

function perform(bus: Bus, accesses: Access[]): void {
  const reads = accesses.filter(isRead);
  try {
    const words = cross(bus, accesses, new Uint32Array(reads.length));
    reads.forEach((read, i) => (read.answer = words[i]));
  } catch (error) {
    // A server may answer for an empty slot with a bus error. Reads can be repeated, to find whose it is.
    if (!(error instanceof DeviceError) || error.code !== 'fault' || reads.length < accesses.length) throw error;
    if (reads.length === 1) reads[0]!.answer = error;
    else for (const read of reads) perform(bus, [read]);
  }
}

function cross(bus: Bus, accesses: Access[], words: Uint32Array): Uint32Array {
  // Alone, a read that fails is logged with its address.
  if (accesses.length === 1 && words.length === 1) return words.fill(bus.read(accesses[0]!.address));
  const list = new AccessList();
  for (const { address, value } of accesses) {
    if (value === undefined) list.read(address);
    else list.write(address, value);
  }
  if (list.length > 0) bus.run(list, words);
  return words;
}
