// The run commands of a readout server, in the order and with the care that ORCA's own server needs.
import { DeviceError } from '../../common/errors.js';
import { safeText } from '../../common/safe-text.js';
import type { Bus } from '../bus.js';
import { poll } from '../poll.js';
import { encodeConfiguration, type ServerConfiguration } from './configuration.js';
import { Command, Hello, OPTION_WORDS, State, Status, STATUS_WORDS, TEXT_BYTES, TEXTS_KEPT } from './protocol.js';

/** One fetch keeps the link from the clock and the hit rates: for 40 ms at 100 Mbit/s. */
const FETCH_BYTES = 512 * 1024;
const START_MS = 5000;
const NOTHING = new Uint32Array(0);

export interface ServerStatus extends Record<keyof typeof Status, number> {
  /** The texts of the errors and messages after those that `earlier` had counted, as far as the server keeps them. */
  newsSince(earlier?: ServerStatus): string[];
}

export class ServerRuns {
  private readonly bus: Bus;

  /** The bus must have `ask`. */
  constructor(bus: Bus) {
    this.bus = bus;
  }

  /** Whether the server is `fltv4 serve`. */
  isOurs(): boolean {
    const [, , answer] = this.ask(Command.generalRead, Uint32Array.of(Hello.writer, 1), 3);
    return answer! >>> 8 === Hello.signature >>> 8;
  }

  /** It cannot be interrupted: a stop that comes before the readout thread has begun hangs the server. */
  async start(configuration: ServerConfiguration): Promise<void> {
    this.stop();
    this.ask(Command.configure, encodeConfiguration(configuration), 0);
    // A start succeeds without a configuration too, and reads nothing.
    if (!(this.status().state & State.configured)) throw this.failure('did not take the configuration');
    // Both limits outlast a client. Any polling limit but none clears the state.
    this.order(Command.limitFetch, FETCH_BYTES);
    this.order(Command.limitPolling, 0);
    if (this.order(Command.start) !== 1) throw this.failure('did not start its readout');
    if (await poll(this.bus.clock, () => this.running(), START_MS)) return;
    throw this.failure(`has not begun to read after ${START_MS / 1000} s`);
  }

  /** Does nothing unless the server is reading, since it does not guard against a second stop. */
  stop(): void {
    if (this.running() && this.order(Command.stop) !== 0) throw this.failure('did not stop its readout');
  }

  /** Returns the words of whole records that were put into `words`, which must have room for a whole payload. */
  fetch(words: Uint32Array): number {
    return this.bus.ask!(Command.fetch, NOTHING, words);
  }

  status(): ServerStatus {
    const words = this.ask(Command.status, NOTHING, STATUS_WORDS);
    const numbers = Object.fromEntries(Object.entries(Status).map(([key, at]) => [key, words[at]]));
    const latest = (list: number, count: number, next: number): string[] =>
      Array.from({ length: Math.min(count, TEXTS_KEPT) }, (_, age) => {
        const index = list * TEXTS_KEPT + ((next - 1 - age) & (TEXTS_KEPT - 1));
        const bytes = Buffer.from(words.buffer, 4 * Status.texts + index * TEXT_BYTES, TEXT_BYTES);
        return safeText(bytes.toString('latin1').split('\0')[0]!);
      }).reverse();
    const status = numbers as unknown as ServerStatus;
    status.newsSince = (earlier) => [
      ...latest(1, status.messages - (earlier?.messages ?? 0), status.nextMessage),
      ...latest(0, status.errors - (earlier?.errors ?? 0), status.nextError),
    ];
    return status;
  }

  /** With the server's last word on it. */
  failure(what: string): DeviceError {
    const reason = this.status().newsSince().at(-1);
    return new DeviceError('fault', `The server at ${this.bus.device} ${what}.${reason ? ` It says: ${reason}` : ''}`);
  }

  private running(): boolean {
    return (this.status().state & State.running) !== 0;
  }

  private order(command: number, option = 0): number {
    return this.ask(command, new Uint32Array(OPTION_WORDS).fill(option, 0, 1), OPTION_WORDS)[0]!;
  }

  private ask(command: number, payload: Uint32Array, replyWords: number): Uint32Array {
    const reply = new Uint32Array(replyWords);
    if (this.bus.ask!(command, payload, reply) === replyWords) return reply;
    throw new DeviceError('fault', `The server at ${this.bus.device} sent too short a reply to command ${command}.`);
  }
}
