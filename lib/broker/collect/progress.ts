// What a collector keeps beside its file until that is whole. docs/internals/broker.md describes it.
import { close, fsync, statSync, writeFile } from 'node:fs';
import { readFile, rename, rm } from 'node:fs/promises';
import { promisify } from 'node:util';
import type * as Zod from 'zod';
import { loadZod } from '../../common/on-demand.js';
import { InputError } from '../../common/errors.js';
import { cannotWrite, causeOf } from '../../common/output-path.js';
import type { CrateSetup } from '../../common/run.js';
import type { Folder } from '../../runfile/write/disk/folder.js';
import { createFile } from '../../runfile/write/disk/new-file.js';
import { storedRunInfo } from '../../runfile/orca/stored-shapes.js';
import { FEED_ID } from '../messages.js';

const z = loadZod();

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
  /** How far it is among the sub-run boundaries of that second. */
  step: count.default(0),
  /** The second of its latest event. */
  lastEvent: count.default(0),
  ended: z.boolean(),
  /** Present once the crate's summary has come. */
  summary: z.object({}).optional(),
});

const feedProgress = z.object({
  feed: z.object({ id: z.string().regex(FEED_ID), run: count, crate }),
  /** Where to read on from, so as to get back all that was still being sorted. */
  from: cursor,
  /** Up to this sequence number, what lies before `before` is in the file already. */
  through: count,
  silent: z.boolean(),
});

const place = z.object({
  subRun: count,
  between: z.boolean(),
  second: z.number().optional(),
  values: z.record(z.string(), z.unknown()).optional(),
});
const setup = z.custom<CrateSetup>(
  (one) => storedRunInfo.safeParse({ runNumber: 0, startTime: 0, crates: [one] }).success,
);

const fileProgress = z.object({
  bytes: count,
  /** Of the file's first and last bytes, by which it is told from another that has taken its name. */
  digest: z.string(),
  firstSecond: count,
  elapsed: count,
  heartbeat: count,
  /** Where the file and its crates are among the sub-runs. */
  place: place.default({ subRun: 0, between: false }),
  crates: z.array(place.extend({ crate, setup: setup.optional() })).default([]),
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

export type Cursor = Zod.infer<typeof cursor>;
export type FeedProgress = Zod.infer<typeof feedProgress>;
export type FileProgress = Zod.infer<typeof fileProgress>;
export type Progress = Zod.infer<typeof progress>;

/** The place of a merged file. */
export interface Target {
  folder: Folder;
  name: string;
}

export const progressName = (name: string): string => `${name}.collecting`;

export async function loadProgress({ folder, name }: Target): Promise<Progress | undefined> {
  const path = folder.show(progressName(name));
  try {
    const stored = JSON.parse(await readFile(folder.at(progressName(name)), 'utf8')) as { version: number };
    if (!(stored.version > VERSION)) return progress.parse(stored);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    const cause = (error as NodeJS.ErrnoException).errno ? causeOf(error) : 'it is damaged';
    throw new InputError(`Cannot read ${path}: ${cause}. Collect the run anew with --force.`);
  }
  throw new InputError(`${path} is too new for this release. Update fltv4, or collect the run anew with --force.`);
}

export async function saveProgress({ folder, name }: Target, state: Progress): Promise<void> {
  const path = (): string => folder.at(progressName(name));
  try {
    folder.revive();
    await rm(`${path()}.new`, { force: true });
    const fd = createFile(`${path()}.new`, statSync(path(), { throwIfNoEntry: false }));
    if (fd === undefined) throw new Error('another program is writing it');
    await promisify(writeFile)(fd, JSON.stringify({ version: VERSION, ...state }))
      .then(() => promisify(fsync)(fd))
      .finally(() => promisify(close)(fd));
    await rename(`${path()}.new`, path());
    await folder.sync();
  } catch (error) {
    await rm(`${path()}.new`, { force: true }).catch(() => {});
    // It was deleted under our hands, and the next checkpoint makes it again.
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return;
    throw cannotWrite(folder.show(progressName(name)), error);
  }
}

/** A progress that came back after a power cut would have the finished file cut back to it. */
export async function removeProgress({ folder, name }: Target): Promise<void> {
  await rm(folder.at(progressName(name)), { force: true });
  await folder.sync();
}
