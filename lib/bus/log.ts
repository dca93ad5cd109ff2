import { InputError, messageOf } from '../common/errors.js';
import { hex } from '../common/format.js';
import { isStream, openUnblocked, standardOutlet } from '../common/open-outlet.js';
import { Outlet } from '../common/outlet.js';
import { safeText } from '../common/safe-text.js';
import type { Transfer } from './access-list.js';
import type { Bus, Describe } from './bus.js';
import { hostClock } from './clock.js';
import type { Attempt, Observer } from './observed-bus.js';
import { beginningOf, SideFile } from './side-file.js';

/** A longer block, such as a trace, gets one line with its first words. */
const MAX_NAMED_WORDS = 32;
const SHOWN_WORDS = 4;

interface LogFile {
  write(text: string): void;
  close?(): void;
}

/** A log on a pipe or terminal loses lines before it holds up an access. */
function openStream(path: string): LogFile {
  const warning = safeText(`warning: The log ${path} is incomplete, as it was not read in time.\n`);
  try {
    const outlet = new Outlet(openUnblocked(path), { onLoss: () => standardOutlet(2).write(warning) });
    return { write: (text) => outlet.offer(text), close: () => outlet.close() };
  } catch (cause) {
    throw new InputError(`Cannot write the log ${path} (${messageOf(cause)}). Name another file.`, { cause });
  }
}

function openLog(path: string): LogFile {
  if (path === '-' || path === '/dev/stderr') return { write: (text) => standardOutlet(2).offer(text) };
  if (isStream(path)) return openStream(path);
  if (/^$|^ *\d+\.\d{6} /.test(beginningOf(path))) return new SideFile('log', path, 'a');
  throw new InputError(`${path} exists and is not a log of bus accesses. Name another file, or remove it.`);
}

/** Writes a line for each access. The time is this computer's, since reading the bus's clock would disturb a replay. */
export class AccessLog implements Observer {
  private readonly file: LogFile;
  private readonly describe: Describe;
  private readonly start = hostClock.now();

  /** The path `-` is standard error. */
  constructor(path: string, { device, simulated }: Bus, describe: Describe = () => '') {
    this.file = openLog(path);
    this.describe = describe;
    this.print([`open  ${safeText(device)}${simulated ? ' (simulated)' : ''} at ${new Date().toISOString()}`]);
  }

  transfer({ kind, address, stride, words }: Transfer): void {
    const line = (at: number, what: string, value?: number): string =>
      `${kind.padEnd(5)} ${hex(at, 6)} ${what}  ${this.describe(at, value, kind)}`;
    if (words.length <= MAX_NAMED_WORDS) {
      this.print(Array.from(words, (value, i) => line(address + i * stride, hex(value, 8), value)));
    } else {
      const first = Array.from(words.subarray(0, SHOWN_WORDS), (value) => hex(value, 8)).join(' ');
      this.print([line(address, `${words.length} ${stride === 0 ? 'FIFO ' : ''}words: ${first} ...`)]);
    }
  }

  failure(attempt: Attempt, error: unknown): void {
    const where =
      'address' in attempt
        ? ` ${hex(attempt.address, 6)} ${this.describe(attempt.address, undefined, attempt.kind)}`
        : '';
    this.print([`error ${attempt.kind}${where.trimEnd()}: ${messageOf(error)}`]);
  }

  close(): void {
    this.print(['close']);
    this.file.close?.();
  }

  private print(lines: string[]): void {
    const time = ((hostClock.now() - this.start) / 1000).toFixed(6).padStart(11);
    const text = lines.map((line) => `${time} ${line.trimEnd()}\n`).join('');
    this.file.write(text);
  }
}
