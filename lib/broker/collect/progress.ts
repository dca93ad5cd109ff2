// What a collector keeps beside its file until that is whole. docs/several-crates.md describes it.
import { readFile, rename, rm, writeFile } from 'node:fs/promises';
import { z } from 'zod';
import { InputError } from '../../common/errors.js';
import { cannotWrite, causeOf } from '../../common/output-path.js';
import { FEED_ID } from '../messages.js';

const VERSION = 1;
const count = z.int().min(0);
const crate = count.max(15);

/** How far a feed has been read. */
const cursor = z.object({
  /** Of the last message taken. */
  sequence: count,
  position: count,
  /** The crate's latest `completeBefore`. */
  watermark: count,
  events: count,
  ended: z.boolean(),
  /** From the crate's summary. */
  summary: z
    .object({ events: z.number(), lost: z.number(), lostIsLowerBound: z.boolean(), inHistograms: z.boolean() })
    .optional(),
});

const feedProgress = z.object({
  feed: z.object({ id: z.string().regex(FEED_ID), run: count, crate }),
  /** Where to read on from, so as to get back all that was still being sorted. */
  from: cursor,
  /** Up to this sequence number, what lies before `before` is in the file already. */
  through: count,
  silent: z.boolean(),
});

const fileProgress = z.object({
  bytes: count,
  /** Of the file's first and last bytes, by which it is told from another that has taken its name. */
  digest: z.string(),
  firstSecond: count,
  elapsed: count,
  heartbeat: count,
});

const progress = z.object({
  crates: z.array(crate),
  runNumber: count,
  startTime: z.number(),
  simulated: z.boolean(),
  feeds: z.array(feedProgress).min(1),
  file: fileProgress,
  /** The file has everything before this second. */
  before: count,
  late: count,
  problems: z.array(z.string()),
  warnings: z.array(z.string()),
});

export type Cursor = z.infer<typeof cursor>;
export type FeedProgress = z.infer<typeof feedProgress>;
export type FileProgress = z.infer<typeof fileProgress>;
export type Progress = z.infer<typeof progress>;

export const progressPath = (out: string): string => `${out}.collecting`;

export async function loadProgress(out: string): Promise<Progress | undefined> {
  const path = progressPath(out);
  try {
    const stored = JSON.parse(await readFile(path, 'utf8')) as { version: number };
    if (!(stored.version > VERSION)) return progress.parse(stored);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    const cause = (error as NodeJS.ErrnoException).errno ? causeOf(error) : 'it is damaged';
    throw new InputError(`Cannot read ${path}: ${cause}. Collect the run anew with --force.`);
  }
  throw new InputError(`${path} is too new for this release. Update fltv4, or collect the run anew with --force.`);
}

export async function saveProgress(out: string, state: Progress): Promise<void> {
  const path = progressPath(out);
  try {
    await writeFile(`${path}.new`, JSON.stringify({ version: VERSION, ...state }), { flush: true });
    await rename(`${path}.new`, path);
  } catch (error) {
    await rm(`${path}.new`, { force: true }).catch(() => {});
    throw cannotWrite(path, error);
  }
}

export async function removeProgress(out: string): Promise<void> {
  await rm(progressPath(out));
}
