// The messages on the broker. docs/internals/broker.md describes them.
import { randomInt, randomUUID } from 'node:crypto';
import type { JetStreamManager, PubAck, StoredMsg } from '@nats-io/jetstream';
import { headers } from '@nats-io/transport-node';
import { BrokerError, isForbidden } from './failure.js';

const VERSION = 1;
/** Half of what a broker takes by default, and as much as a sink is given at once. */
export const MESSAGE_BYTES = 512 << 10;
export const FEED_ID = /^[0-9a-z]{13}$/;
const TIME_DIGITS = 9;

/** One crate's part in one run. */
export interface Feed {
  /** The host's time when it began, then four random digits, in base 36. */
  id: string;
  run: number;
  crate: number;
}

/** `start` holds the `RunInfo`. `collected` is the collector's mark, with the last sequence number it took. */
export type Kind = 'start' | 'records' | 'collected';

export interface Message {
  /** 0 for the start; records count from 1. */
  sequence: number;
  /** The host's clock when the content was last added to, in Unix milliseconds. */
  time: number;
  /** The feed ends here. */
  last: boolean;
  /** Its file in the spool had lost records. */
  damaged?: boolean;
  data: Uint8Array;
}

export interface StoredMessage extends Message {
  /** The broker's own count over the whole stream. */
  position: number;
}

export function newFeedId(): string {
  const digits = (value: number, count: number): string => value.toString(36).padStart(count, '0');
  return digits(Date.now(), TIME_DIGITS) + digits(randomInt(36 ** 4), 4);
}

/** In Unix milliseconds. */
export function beganAt({ id }: Feed): number {
  return parseInt(id.slice(0, TIME_DIGITS), 36);
}

export function subjectOf(stream: string, { run, crate, id }: Feed, kind: Kind | '*'): string {
  return `${stream}.${run}.${crate}.${id}.${kind}`;
}

const streamOf = (subject: string): string => subject.split('.')[0]!;

export function feedOf(subject: string): Feed | undefined {
  const [, run = '', crate = '', id = ''] = subject.split('.');
  const valid = /^(0|[1-9]\d{0,9})$/.test(run) && /^(\d|1[0-5])$/.test(crate) && FEED_ID.test(id);
  return valid ? { id, run: Number(run), crate: Number(crate) } : undefined;
}

/** A broker calls a message a duplicate by its id alone, also if it never stored the first, or has since lost it. */
async function isStored(broker: JetStreamManager, subject: string, message: Message, ack: PubAck): Promise<boolean> {
  if (!(ack.seq > 0) || ack.stream !== streamOf(subject)) return false;
  if (!ack.duplicate) return true;
  try {
    const found = await getMessage(broker, subject, ack.seq);
    return found?.sequence === message.sequence && Buffer.compare(found.data, message.data) === 0;
  } catch (error) {
    if (isForbidden(error)) return false;
    throw error;
  }
}

/** Resolves once the broker has stored the message, now or at an earlier try. */
export async function putMessage(broker: JetStreamManager, subject: string, message: Message): Promise<void> {
  const head = headers();
  head.set('Fltv4-Version', String(VERSION));
  head.set('Fltv4-Sequence', String(message.sequence));
  head.set('Fltv4-Time', String(Math.round(message.time)));
  if (message.last) head.set('Fltv4-Last', 'true');
  if (message.damaged) head.set('Fltv4-Damaged', 'true');
  const id = `${subject}.${message.sequence}`;
  // Under a new id it may be stored twice, which the collector sees by its sequence number.
  for (const msgID of [id, `${id}.${randomUUID()}`]) {
    const ack = await broker.jetstream().publish(subject, message.data, { headers: head, msgID });
    if (await isStored(broker, subject, message, ack)) return;
  }
  throw new BrokerError(`The broker answers, but does not store ${subject}. Check its log and its stream.`, false);
}

function decode({ header, data, seq, subject }: StoredMsg): StoredMessage {
  const number = (name: string): number => Number(/^\d{1,15}$/.exec(header.get(`Fltv4-${name}`))?.[0] ?? 0);
  if (number('Version') > VERSION) {
    const problem = `${subject} has message version ${number('Version')}, which is too new for this release.`;
    throw new BrokerError(`${problem} Update fltv4.`, true);
  }
  const [last, damaged] = [header.get('Fltv4-Last') === 'true', header.get('Fltv4-Damaged') === 'true'];
  return { position: seq, sequence: number('Sequence'), time: number('Time'), last, damaged, data };
}

/** The subject's first message from a position on, or its latest. */
export async function getMessage(
  broker: JetStreamManager,
  subject: string,
  from: number | 'latest',
): Promise<StoredMessage | undefined> {
  const query = from === 'latest' ? { last_by_subj: subject } : { seq: from, next_by_subj: subject };
  const stored = await broker.direct.getMessage(streamOf(subject), query);
  return stored ? decode(stored) : undefined;
}

/** The whole words of some bytes, copied only if they are not aligned. */
export function wordsOf(data: Uint8Array): Uint32Array {
  const aligned = data.byteOffset % 4 === 0 ? data : new Uint8Array(data);
  return new Uint32Array(aligned.buffer, aligned.byteOffset, aligned.length >>> 2);
}
