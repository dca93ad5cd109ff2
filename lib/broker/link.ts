import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  DiscardPolicy,
  JetStreamApiCodes,
  JetStreamApiError,
  jetstreamManager,
  type JetStreamManager,
} from '@nats-io/jetstream';
import type { Address } from './address.js';
import { dial } from './dial.js';
import { BrokerError, explain, isForbidden } from './failure.js';

const REQUEST_MS = 10_000;
const RETRY_MS = 250;

export interface LinkOptions {
  /** Do not create the stream. */
  readOnly?: boolean;
  /** How long `persist` keeps trying. */
  patienceMs: number;
  /** Told when the broker goes and when it is back. */
  warn?: (message: string) => void;
}

type Work<T> = (broker: JetStreamManager) => Promise<T>;

/** The way to a broker's stream. It keeps no state there, so a new connection is as good as the old. */
export class Link {
  readonly name: string;
  readonly stream: string;
  /** Rises with each new connection. The broker may have lost messages in between. */
  connections = 0;
  /** Why the last request failed, if it did. */
  failure: BrokerError | undefined;
  readonly #address: Address;
  readonly #options: LinkOptions;
  readonly #closed = new AbortController();
  #current: { broker: Promise<JetStreamManager>; cut: AbortController } | undefined;

  constructor(address: Address, options: LinkOptions) {
    this.name = address.name;
    this.stream = address.stream;
    this.#address = address;
    this.#options = options;
    setMaxListeners(0, this.#closed.signal);
  }

  /** One try, which throws a `BrokerError`. */
  async attempt<T>(work: Work<T>): Promise<T> {
    this.#closed.signal.throwIfAborted();
    const current = (this.#current ??= this.#begin());
    try {
      const result = await work(await current.broker);
      if (this.failure) this.#options.warn?.(`The broker at ${this.name} answers again.`);
      this.failure = undefined;
      return result;
    } catch (error) {
      current.cut.abort();
      if (this.#current === current) this.#current = undefined;
      this.#closed.signal.throwIfAborted();
      throw explain(error, this.name);
    }
  }

  /** Tries until it works, the patience is spent, or it is clear that waiting will not help. */
  async persist<T>(work: Work<T>): Promise<T> {
    for (const deadline = performance.now() + this.#options.patienceMs; ; await this.pause(RETRY_MS)) {
      try {
        return await this.attempt(work);
      } catch (error) {
        if (!(error instanceof BrokerError) || error.lasting || performance.now() > deadline) throw error;
        this.noteFailure(error, `Trying again for ${this.#options.patienceMs / 1000} s.`);
      }
    }
  }

  /** Warns once in an outage. */
  noteFailure(error: BrokerError, meanwhile: string): void {
    if (!this.failure || (error.lasting && !this.failure.lasting))
      this.#options.warn?.(`${error.message} ${meanwhile}`);
    this.failure = error;
  }

  /** A wait that `close` ends. */
  async pause(ms: number): Promise<void> {
    await sleep(ms, undefined, { signal: this.#closed.signal }).catch(() => this.#closed.signal.throwIfAborted());
  }

  /** Makes whatever is under way, and every later request, throw `reason`. */
  close(reason: unknown = new Error('The link to the broker is closed.')): void {
    this.#closed.abort(reason);
    this.#current?.cut.abort();
  }

  #begin(): { broker: Promise<JetStreamManager>; cut: AbortController } {
    const cut = new AbortController();
    return { broker: this.#connect(cut.signal), cut };
  }

  async #connect(cut: AbortSignal): Promise<JetStreamManager> {
    const connection = await dial({ ...this.#address.client, timeout: REQUEST_MS }, cut);
    const broker = await jetstreamManager(connection, { checkAPI: false, timeout: REQUEST_MS });
    // A crate's user may be allowed to publish and nothing else.
    await this.#provideStream(broker).catch((error: unknown) => {
      if (!isForbidden(error)) throw error;
    });
    this.connections++;
    return broker;
  }

  /** A stream made here never drops a message: when the broker is full it refuses, and the crates spool. */
  async #provideStream({ streams }: JetStreamManager): Promise<void> {
    const subjects = `${this.stream}.>`;
    const { config } = await streams.info(this.stream).catch((error: unknown) => {
      if (!(error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound)) throw error;
      if (this.#options.readOnly)
        throw new BrokerError(`${this.name} has no stream ${this.stream}, and so no runs.`, true);
      return streams.add({ name: this.stream, subjects: [subjects], discard: DiscardPolicy.New, allow_direct: true });
    });
    if (config.allow_direct && config.subjects?.includes(subjects) && config.retention === 'limits') return;
    throw new BrokerError(
      `The stream ${this.stream} at ${this.name} is not set up for runs. ` +
        `Give it the subject ${subjects}, limits retention and allow_direct, or name another with --stream.`,
      true,
    );
  }
}
