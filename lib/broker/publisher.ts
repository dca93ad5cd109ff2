import { accessSync, constants, mkdirSync, realpathSync } from 'node:fs';
import { InputError } from '../common/errors.js';
import type { RecordSink, RunInfo, SinkRecipe } from '../common/run.js';
import { causeOf } from '../common/output-path.js';
import { Folder } from '../runfile/write/disk/folder.js';
import { fromFolder } from '../runfile/write/disk/output.js';
import { DEFAULT_STREAM, type Address } from './address.js';
import { claim } from './claim.js';
import { newFeedId } from './messages.js';
import { Sender, type SendOptions } from './sender.js';
import { Spool } from './spool.js';

export interface PublishReport {
  /** The broker's URL, without credentials. */
  broker: string;
  /** The id of this crate's part in the run, once that has begun. */
  feed?: string;
  /** Whether the broker has the whole run. */
  complete: boolean;
  sentMessages: number;
  sentBytes: number;
  unsentMessages: number;
  unsentBytes: number;
  /** Where the unsent messages are. */
  spool?: string;
  /** For the run's summary. */
  text: string;
}

function formatBytes(bytes: number): string {
  return bytes < 1e5 ? `${bytes} bytes` : `${(bytes / 1e6).toFixed(1)} MB`;
}

const quote = (word: string): string => (/^[\w.,/:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

export function reportOn(spool: Spool, sender: Sender | undefined, { name, stream }: Address): PublishReport {
  const { sentMessages = 0, sentBytes = 0, damagedMessages = 0, failure } = sender ?? {};
  const allSent = spool.messages === 0;
  const complete = allSent && damagedMessages === 0;
  const what = `run ${spool.feed.run} of crate ${spool.feed.crate}`;
  const command = `fltv4 send ${quote(name)} --spool ${quote(spool.root.show())}${stream === DEFAULT_STREAM ? '' : ` --stream ${stream}`}`;
  const damage = damagedMessages > 0 ? `Messages that lost records in the spool: ${damagedMessages}. ` : '';
  const text =
    damage +
    (allSent
      ? `Sent ${what} to ${name} (${formatBytes(sentBytes)}); nothing is unsent.`
      : `Still unsent: ${formatBytes(spool.bytes)} of ${what}. ${failure ? `${failure.message} ` : ''}Send the rest with: ${command}`);
  const unsent = {
    unsentMessages: spool.messages,
    unsentBytes: spool.bytes,
    ...(!allSent && { spool: spool.folder }),
  };
  return { broker: name, feed: spool.feed.id, complete, sentMessages, sentBytes, ...unsent, text };
}

/** Sends a run to a broker by way of a spool on disk, so that readout never waits for the network. */
export class Publisher implements RecordSink {
  readonly #address: Address;
  readonly #root: { path: string; given: string };
  readonly #options: SendOptions;
  #running: { spool: Spool; sender: Sender; release?: () => void } | undefined;
  #closing: Promise<void> | undefined;

  /** A relative `root` is meant from `options.cwd`. Nothing is held until `open`. */
  constructor(address: Address, root: string, options: SendOptions & { cwd?: string }) {
    this.#address = address;
    this.#options = options;
    try {
      const path = fromFolder(options.cwd, root);
      mkdirSync(path, { recursive: true });
      accessSync(path, constants.W_OK | constants.X_OK);
      this.#root = { path: realpathSync.native(path), given: root };
    } catch (error) {
      throw new InputError(`Cannot use ${root} as the spool: ${causeOf(error)}. Give --spool a writable folder.`);
    }
  }

  async open(info: RunInfo): Promise<void> {
    if (this.#running || info.crates.length !== 1) throw new Error('A publisher takes one run of one crate.');
    const feed = { id: newFeedId(), run: info.runNumber, crate: info.crates[0]!.settings.crate };
    const release = await claim(feed.id);
    let root;
    try {
      mkdirSync(this.#root.path, { recursive: true });
      root = new Folder(this.#root.path, this.#root.given);
      const spool = Spool.create(root, feed, info, this.#options.warn);
      this.#running = { spool, release, sender: new Sender(spool, this.#address, this.#options) };
    } catch (error) {
      root?.close();
      release?.();
      throw error;
    }
  }

  write(records: Uint32Array): void {
    if (!this.#running) throw new Error('The publisher is not open.');
    this.#running.spool.append(records);
  }

  /** An absent broker is no error: the report says what is left. */
  close(): Promise<void> {
    return (this.#closing ??= this.#finish());
  }

  report(): PublishReport {
    if (this.#running) return reportOn(this.#running.spool, this.#running.sender, this.#address);
    const counts = { sentMessages: 0, sentBytes: 0, unsentMessages: 0, unsentBytes: 0 };
    return { broker: this.#address.name, complete: true, ...counts, text: 'Nothing was sent, as no run began.' };
  }

  async #finish(): Promise<void> {
    if (!this.#running) return;
    const { spool, sender, release } = this.#running;
    try {
      spool.end();
    } finally {
      await sender.finish();
      await spool.close().finally(() => {
        spool.root.close();
        release?.();
      });
    }
  }
}

interface PublisherOptions {
  address: Address;
  spool: string;
  timeoutSeconds: number;
  cwd: string;
}

export function createSink(
  { address, spool, ...options }: PublisherOptions,
  warn: (message: string) => void,
): Publisher {
  return new Publisher(address, spool, { ...options, warn });
}

/** A publisher that any thread can make. Throws if the spool cannot be used. */
export function publisherRecipe(options: PublisherOptions): SinkRecipe<PublishReport> {
  return { module: import.meta.url, options, report: createSink(options, () => undefined).report() };
}
