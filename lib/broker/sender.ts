import { setTimeout as sleep } from 'node:timers/promises';
import type { Address } from './address.js';
import { BrokerError } from './failure.js';
import { Link } from './link.js';
import { putMessage, subjectOf, type Message } from './messages.js';
import type { Spool } from './spool.js';

const PASS_MS = 200;
const RETRY_MS = 500;

export interface SendOptions {
  /** Once a feed has ended, how long to wait for a broker that takes nothing. */
  timeoutSeconds: number;
  warn: (message: string) => void;
}

/** Empties a spool into the broker. One message is under way at a time, so the stream holds them in order. */
export class Sender {
  sentMessages = 0;
  sentBytes = 0;
  /** Of those sent, the ones that had lost records in the spool. */
  damagedMessages = 0;
  /** Why the sender gave up. */
  failure: Error | undefined;
  readonly #spool: Spool;
  readonly #link: Link;
  readonly #options: SendOptions;
  readonly #finishing = new AbortController();
  readonly #done: Promise<void>;
  #watchdog: NodeJS.Timeout | undefined;
  #announcedOn = 0;

  constructor(spool: Spool, address: Address, options: SendOptions) {
    this.#spool = spool;
    this.#options = options;
    this.#link = new Link(address, { role: 'send', patienceMs: 0, warn: options.warn });
    this.#done = this.#run().catch((error: unknown) => void (this.failure = error as Error));
  }

  /** Sends the rest of a feed that has ended. What cannot be sent stays in the spool. */
  async finish(): Promise<void> {
    const silent = new Error(`The broker at ${this.#link.name} does not answer. Check that it runs, and its URL.`);
    const giveUp = (): void => this.#link.close(this.#link.failure ?? silent);
    this.#watchdog = setTimeout(giveUp, 1000 * this.#options.timeoutSeconds);
    this.#finishing.abort();
    await this.#done;
    clearTimeout(this.#watchdog);
    this.#link.close();
  }

  async #run(): Promise<void> {
    const { signal } = this.#finishing;
    while (this.#spool.messages > 0) {
      try {
        await this.#sendReady();
        await sleep(PASS_MS, undefined, { signal }).catch(() => {});
      } catch (error) {
        // During a run even a refusal is tried again, as somebody may mend the broker's settings.
        if (!(error instanceof BrokerError) || (error.lasting && signal.aborted)) throw error;
        this.#link.noteFailure(error, `The records wait in ${this.#spool.folder}.`);
        await this.#link.pause(RETRY_MS);
      }
    }
    await this.#spool.remove();
  }

  async #sendReady(): Promise<void> {
    if (this.#announcedOn === 0) await this.#put(undefined);
    this.#spool.seal();
    for (let message; (message = await this.#spool.peek());) {
      await this.#put(message);
      if (message.damaged && this.damagedMessages++ === 0) {
        this.#options.warn(`Message ${message.sequence} in ${this.#spool.folder} was damaged, and lacks records.`);
      }
      this.#watchdog?.refresh();
      this.sentMessages++;
      this.sentBytes += message.data.length;
      await this.#spool.drop();
    }
  }

  /** The start goes first on every connection, in case the broker has come back empty. */
  #put(message: Message | undefined): Promise<void> {
    const { feed, start } = this.#spool;
    const { stream } = this.#link;
    return this.#link.attempt(async (broker) => {
      if (this.#announcedOn !== this.#link.connections)
        await putMessage(broker, subjectOf(stream, feed, 'start'), start);
      this.#announcedOn = this.#link.connections;
      if (message) await putMessage(broker, subjectOf(stream, feed, 'records'), message);
    });
  }
}
