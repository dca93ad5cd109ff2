import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { jetstreamManager, type JetStreamManager } from '@nats-io/jetstream';
import { loginWith, type Address } from './address.js';
import { dial } from './dial.js';
import { BrokerError, explain, isForbidden } from './failure.js';
import { checkStream, type Role } from './stream.js';

const REQUEST_MS = 10_000;
/** For a server's greeting, where there are others to try. */
const GREETING_MS = 2000;
/** Somebody may change the stream's limits in mid-run. */
const RECHECK_MS = 1000;
const RETRY_MS = 250;

export interface LinkOptions {
  role: Role;
  /** How long `persist` keeps trying. */
  patienceMs: number;
  /** Told when the broker goes and when it is back, and of what may cost data there. */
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
  /** The server that answered last. */
  #server = 0;
  #checked = 0;
  readonly #said = new Set<string>();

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
      const broker = await current.broker;
      if (this.#options.role === 'send' && performance.now() - this.#checked > RECHECK_MS) await this.#check(broker);
      const result = await work(broker);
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

  /** Tries each server once. Of their errors, one that needs a person is the one to report. */
  async #connect(cut: AbortSignal): Promise<JetStreamManager> {
    const failures: BrokerError[] = [];
    const { length } = this.#address.servers;
    for (let tried = 0; tried < length && !cut.aborted; tried++) {
      const own = new AbortController();
      cut.addEventListener('abort', () => own.abort());
      try {
        return await this.#connectTo((this.#server + tried) % length, own.signal);
      } catch (error) {
        own.abort();
        failures.push(explain(error, this.name));
      }
    }
    throw failures.find(({ lasting }) => lasting) ?? failures[0]!;
  }

  async #connectTo(index: number, cut: AbortSignal): Promise<JetStreamManager> {
    const { servers, credentials } = this.#address;
    const { host, tls } = servers[index]!;
    const timeout = servers.length > 1 ? GREETING_MS : REQUEST_MS;
    const connection = await dial({ servers: host, ...(tls && { tls }), ...loginWith(credentials), timeout }, cut);
    const broker = await jetstreamManager(connection, { checkAPI: false, timeout: REQUEST_MS });
    if (this.connections > 0 && index !== this.#server && !connection.info?.cluster) {
      const cure = 'Name only the servers of one cluster.';
      throw new BrokerError(
        `${servers[this.#server]!.host} is away, and ${host} is in no cluster with it. ${cure}`,
        false,
      );
    }
    await this.#check(broker, true);
    this.#server = index;
    this.connections++;
    return broker;
  }

  async #check(broker: JetStreamManager, create = false): Promise<void> {
    let risks;
    try {
      risks = await checkStream(broker, this.#address, this.#options.role, create);
      this.#checked = performance.now();
    } catch (error) {
      // A crate's user may be allowed to publish and nothing else.
      if (!isForbidden(error)) throw error;
      this.#checked = Infinity;
      const cure = `Let it publish to $JS.API.STREAM.INFO.${this.stream}.`;
      risks = [`This user may not see whether the stream at ${this.name} deletes old messages. ${cure}`];
    }
    for (const risk of risks.filter((text) => !this.#said.has(text))) this.#options.warn?.(risk);
    for (const risk of risks) this.#said.add(risk);
  }
}
