import type { Bus } from '../bus/bus.js';
import { Command, Header, MAX_PAYLOAD_WORDS, OPTION_WORDS, STATUS_WORDS } from '../bus/orca/protocol.js';
import { messageOf } from '../common/errors.js';
import type { Claim } from './claim.js';
import type { Link } from './link.js';
import { explain, makeReply, payloadOf } from './packets.js';
import { BlockBuffer } from './readout/block-buffer.js';
import { ERROR_COUNTER_WORDS } from './reports.js';
import { ServedRun } from './served-run.js';

/** The commands that take options: what each does, and the option with which it answers on success. */
const ORDERS: Record<number, (run: ServedRun, option: number) => Promise<number> | number> = {
  [Command.start]: (run) => run.start().then(() => 1),
  [Command.stop]: (run) => run.stop().then(() => 0),
  [Command.pause]: (run) => (run.pause(true), 0),
  [Command.resume]: (run) => (run.pause(false), 0),
  [Command.limitPolling]: (run, limit) => (run.limitPolling(limit), limit),
  [Command.limitFetch]: (run, bytes) => ((run.fetchWords = Math.min(bytes / 4 || Infinity, MAX_PAYLOAD_WORDS)), 1),
};
/** These fail with 1, and the others with 0. */
const SUCCEED_WITH_ZERO: number[] = [Command.stop, Command.pause, Command.resume];

/** Answers the run commands. Anyone may ask for the status; the rest is for the client that may write. */
export class RunService {
  private readonly claim: Claim;
  private readonly create: () => ServedRun;
  private readonly warn: (message: string) => void;
  private run: ServedRun;
  /** One serves every run, since the garbage collector is in no hurry to free shared memory. */
  private buffer: BlockBuffer | undefined;
  private owner: Link | undefined;
  /** Settles when the run of the last owner is over. */
  private left: Promise<void> = Promise.resolve();

  constructor(bus: Bus, claim: Claim, bufferBytes: number, warn: (message: string) => void) {
    this.claim = claim;
    this.warn = warn;
    this.create = () => new ServedRun(bus, () => (this.buffer ??= BlockBuffer.ofSize(bufferBytes)).clear(), warn);
    this.run = this.create();
  }

  get running(): boolean {
    return this.run.running;
  }

  /** Undefined for a configuration, and for a command that is not known. */
  async answer(request: Uint32Array, link: Link): Promise<Uint32Array | undefined> {
    const command = request[Header.command]!;
    if (command === Command.status) {
      const reply = makeReply(request, STATUS_WORDS);
      this.run.fillIn(payloadOf(reply), link.swap);
      return reply;
    }
    if (command === Command.errorCounters) return makeReply(request, ERROR_COUNTER_WORDS, this.run.reports.byCard);
    if (command === Command.fetch) return this.fetch(request, link);
    if (command === Command.configure) await this.configure(request, link);
    return command in ORDERS ? this.order(request, link) : undefined;
  }

  /** Stops the run of a client that has gone, and forgets its buffer. The boards are left as they are. */
  leave(link = this.owner): Promise<void> {
    const { run } = this;
    if (!link || link !== this.owner) return this.left;
    if (run.running) this.warn(`The link to ${link.peer} ended in mid-run. The readout stops, and the boards run on.`);
    this.owner = undefined;
    this.run = this.create();
    const stopped = run.stop().catch((error: unknown) => {
      // Its readout may still write.
      this.buffer = undefined;
      this.warn(messageOf(error));
    });
    return (this.left = this.left.then(() => stopped));
  }

  private async runOf(link: Link): Promise<ServedRun> {
    this.claim.take(link);
    if (this.owner !== link) void this.leave();
    this.owner = link;
    const { run } = this;
    await this.left;
    // The claim may have passed on meanwhile.
    this.claim.take(link);
    return run;
  }

  private async configure(request: Uint32Array, link: Link): Promise<void> {
    try {
      (await this.runOf(link)).configure(payloadOf(request));
    } catch (error) {
      this.warn(`Refused the configuration of ${link.peer}. ${messageOf(error)}`);
    }
  }

  private async order(request: Uint32Array, link: Link): Promise<Uint32Array> {
    const command = request[Header.command]!;
    try {
      return makeReply(request, OPTION_WORDS, [
        await ORDERS[command]!(await this.runOf(link), payloadOf(request)[0] ?? 0),
      ]);
    } catch (error) {
      const reply = makeReply(request, OPTION_WORDS, [Number(SUCCEED_WITH_ZERO.includes(command))]);
      return explain(reply, error, link.swap);
    }
  }

  private async fetch(request: Uint32Array, link: Link): Promise<Uint32Array> {
    request[Header.command] = Command.records;
    try {
      const run = await this.runOf(link);
      const { blocks = 0, words = 0 } = run.buffer?.measure(run.fetchWords) ?? {};
      const reply = makeReply(request, words);
      run.buffer?.take(payloadOf(reply));
      run.blocksFetched += blocks;
      return reply;
    } catch (error) {
      return explain(makeReply(request, 0), error, link.swap);
    }
  }
}
