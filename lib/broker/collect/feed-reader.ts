import type { Link } from '../link.js';
import { getMessage, subjectOf, type Feed, type StoredMessage } from '../messages.js';
import type { Cursor } from './progress.js';

const POLL_MS = 100;

/** Reads a feed's messages in order, without doubles. The broker holds whatever has not been asked for. */
export class FeedReader {
  /** Messages that the broker had twice. */
  doubles = 0;
  readonly #link: Link;
  readonly #subject: string;
  #sequence: number;
  #position: number;
  #checkedOn = 0;
  #heard = performance.now();
  #ahead: Promise<StoredMessage | undefined> | undefined;

  constructor(link: Link, feed: Feed, { sequence, position }: Cursor) {
    this.#link = link;
    this.#subject = subjectOf(link.stream, feed, 'records');
    this.#sequence = sequence;
    this.#position = position;
  }

  /** The next message, or undefined once the feed has had none for `patienceMs` while the broker was there. */
  async next(patienceMs: number): Promise<StoredMessage | undefined> {
    let message = await this.#ahead;
    while (!(message ??= await this.#fetch())) {
      if (performance.now() - this.#heard > patienceMs) return undefined;
      await this.#link.pause(POLL_MS);
    }
    // One more travels while this one is sorted. If that fails, the next call tries again and reports it.
    this.#ahead = message.last ? undefined : this.#fetch().catch(() => undefined);
    return message;
  }

  async #fetch(): Promise<StoredMessage | undefined> {
    for (let message; (message = await this.#fetchAny());) {
      this.#position = message.position;
      if (message.sequence > this.#sequence) {
        this.#sequence = message.sequence;
        this.#heard = performance.now();
        return message;
      }
      this.doubles++;
    }
    return undefined;
  }

  #fetchAny(): Promise<StoredMessage | undefined> {
    return this.#link.persist(async (broker) => {
      if (this.#checkedOn !== this.#link.connections) {
        // A broker that has lost its newest messages gives their positions to others, so ours may mean nothing now.
        const known = this.#position > 0 ? await getMessage(broker, this.#subject, this.#position) : undefined;
        if (known?.position !== this.#position || known.sequence > this.#sequence) this.#position = 0;
        this.#checkedOn = this.#link.connections;
        this.#heard = performance.now();
      }
      return getMessage(broker, this.#subject, this.#position + 1);
    });
  }
}
