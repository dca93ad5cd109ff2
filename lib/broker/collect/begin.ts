// Begins a merged file, or takes up one that a collector left unfinished.
import { existsSync, statSync } from 'node:fs';
import { InputError } from '../../common/errors.js';
import type { RunInfo } from '../../common/run.js';
import { openEmpty } from '../../runfile/write/disk/output.js';
import { identify } from '../../runfile/write/part-names.js';
import { storedRunInfo } from '../../runfile/orca/stored-shapes.js';
import { openRunFile } from '../../runfile/run-file.js';
import { alreadyExists, checkOutputPath, resolveOutputPath } from '../../common/output-path.js';
import { claim } from '../claim.js';
import type { Link } from '../link.js';
import { getMessage, subjectOf, type Feed } from '../messages.js';
import { chooseRun, type Choice } from './choose.js';
import { Merge, type MergeOptions } from './merge.js';
import { matchesProgress, reopen } from './merged-file.js';
import { loadProgress, progressName, saveProgress, type Progress } from './progress.js';
import { nameCrates, nameOf, NEAR_MS } from './runs.js';

export interface BeginOptions extends Choice, MergeOptions {
  /** Replace a file that is finished, or is another run's. */
  force?: boolean;
}

/** A file this small holds only its header and first notes. */
const MAX_OPENING_BYTES = (1 << 20) + (1 << 14);

/** Keeps other collectors off the file, and returns the way to let go. */
export async function claimOutput(out: string): Promise<() => void> {
  checkOutputPath(out, true);
  if (statSync(out, { throwIfNoEntry: false })?.isFile() === false) {
    throw new InputError(`${out} is not a plain file, so a collector could not be restarted on it. Name one that is.`);
  }
  const release = await claim(resolveOutputPath(out));
  if (!release) throw new InputError(`Another collector is writing ${out}. Stop it, or choose another name.`);
  return release;
}

function checkSameCommand(progress: Progress, { out, crates, run, feeds }: BeginOptions): void {
  const same = <T>(a: T[], b: T[]): boolean => a.toSorted().join() === b.toSorted().join();
  const ids = progress.feeds.map(({ feed }) => feed.id);
  if (
    !same(progress.crates, crates) ||
    (run ?? progress.runNumber) !== progress.runNumber ||
    !same(feeds ?? ids, ids)
  ) {
    throw new InputError(
      `${out} is the unfinished run ${progress.runNumber} of ${nameCrates(progress.crates)}. ` +
        'Finish it with the command that began it, choose another name, or replace it with --force.',
    );
  }
}

/** Whether a file is the one that its progress describes. Before its first checkpoint, only its header can tell. */
function isDescribed(path: string, { file, runNumber, startTime }: Progress): boolean {
  if (file.bytes > 0) return matchesProgress(path, file);
  const found = identify(path);
  const { size } = statSync(path);
  return size === 0 || (found?.runNumber === runNumber && found.startTime === startTime && size <= MAX_OPENING_BYTES);
}

/** The progress of an unfinished file, or undefined to begin anew. Throws rather than lose a file unasked. */
export async function findUnfinished(options: BeginOptions): Promise<Progress | undefined> {
  const { out, force, target } = options;
  const path = target.folder.at(target.name);
  try {
    const progress = await loadProgress(target);
    if (!existsSync(path)) return undefined;
    if (!progress) throw alreadyExists(out);
    checkSameCommand(progress, options);
    if (isDescribed(path, progress)) return progress;
    throw new InputError(`${out} is not the file that ${progressName(out)} describes. Replace it with --force.`);
  } catch (error) {
    if (force && error instanceof InputError) return undefined;
    throw error;
  }
}

async function readStart(link: Link, feed: Feed): Promise<RunInfo> {
  const message = await link.persist((broker) => getMessage(broker, subjectOf(link.stream, feed, 'start'), 'latest'));
  try {
    const info = storedRunInfo.parse(JSON.parse(Buffer.from(message!.data).toString()));
    if (info.crates.length === 1 && info.crates[0]!.settings.crate === feed.crate) return info;
  } catch {
    // Reported below.
  }
  throw new Error(`The broker's copy of the settings of crate ${feed.crate} is damaged. Use the crate's own run file.`);
}

function freshProgress(crates: number[], feeds: Feed[], info: RunInfo): Progress {
  const from = { sequence: 0, position: 0, watermark: 0, step: 0, lastEvent: 0, ended: false };
  return {
    crates,
    runNumber: info.runNumber,
    startTime: info.startTime,
    simulated: info.crates.some((crate) => crate.simulated),
    feeds: feeds.map(({ id, run, crate }) => ({ feed: { id, run, crate }, from, through: 0, silent: false })),
    file: {
      bytes: 0,
      digest: '',
      firstSecond: 0,
      elapsed: 0,
      heartbeat: 0,
      place: { subRun: 0, between: false },
      crates: [],
    },
    before: 0,
    late: 0,
    problems: [],
    warnings: [],
  };
}

function writeOpening(merge: Merge, info: RunInfo, starts: RunInfo[], { crates, timeoutSeconds }: Choice): void {
  merge.file.start();
  for (const crate of crates.filter((named) => !merge.intakes.some(({ feed }) => feed.crate === named))) {
    const cure = 'Run fltv4 send on its computer, or find its data with --list and name it with --feeds.';
    merge.problem(crate, `Crate ${crate} was silent: it did not join the run within ${timeoutSeconds} s. ${cure}`);
  }
  const spread = Math.max(...starts.map(({ startTime }) => startTime)) - info.startTime;
  if (1000 * spread > NEAR_MS) {
    merge.warning(
      `The crates' start times differ by ${spread} s. Events are ordered by their stamps; check the clocks.`,
    );
  }
}

/** `interrupted` is the progress of a collector that was killed before its header was safe. */
export async function beginMerge(link: Link, options: BeginOptions, interrupted?: Progress): Promise<Merge> {
  const { out, crates, force = false, inform, target } = options;
  const exists = (): boolean => existsSync(target.folder.at(target.name));
  const { run, doubts } = await chooseRun(link, {
    ...options,
    feeds: interrupted?.feeds.map(({ feed }) => feed.id) ?? options.feeds,
  });
  const feeds = run.feeds.toSorted((a, b) => a.crate - b.crate);
  if (feeds.length < crates.length && !interrupted && !options.feeds && exists()) {
    const found = nameCrates(feeds.map((feed) => feed.crate));
    throw new Error(
      `${out} is kept, as the newest run has only ${found}. Pick the run's feeds with --list and --feeds.`,
    );
  }
  const starts = await Promise.all(feeds.map((feed) => readStart(link, feed)));
  const startTime = Math.min(...starts.map((start) => start.startTime));
  const info = { runNumber: feeds[0]!.run, startTime, crates: starts.flatMap((start) => start.crates) };
  inform(`Collecting ${nameOf(run)} from ${nameCrates(feeds.map((feed) => feed.crate))} into ${out}.`);
  // The wait for the run may have been long.
  const overwrite = force || (interrupted !== undefined && (await findUnfinished(options)) !== undefined);
  if (!overwrite && exists()) throw alreadyExists(out);
  const progress = freshProgress(crates, feeds, info);
  // The doubts are kept with the choice, which a restart does not make again.
  await saveProgress(target, { ...progress, warnings: interrupted?.warnings ?? doubts });
  const merge = new Merge(link, progress, info, openEmpty(target.folder, target.name, overwrite), options);
  try {
    writeOpening(merge, info, starts, options);
    for (const doubt of interrupted?.warnings ?? doubts) merge.warning(doubt);
    await merge.checkpoint();
  } catch (error) {
    await merge.close().catch(() => {});
    throw error;
  }
  return merge;
}

export async function resumeMerge(link: Link, options: BeginOptions, progress: Progress): Promise<Merge> {
  const { stream, name } = link;
  const filter = { subjects_filter: `${stream}.${progress.runNumber}.>` };
  const subjects = Object.keys(
    (await link.persist(({ streams }) => streams.info(stream, filter))).state.subjects ?? {},
  );
  if (!progress.feeds.some(({ feed }) => subjects.some((subject) => subject.includes(feed.id)))) {
    throw new InputError(
      `The stream ${stream} at ${name} has nothing of the run in the unfinished ${options.out}. ` +
        'Name the broker it came from, or choose another name for the file.',
    );
  }
  options.inform(`Continuing run ${progress.runNumber} in the unfinished ${options.out}.`);
  for (const message of [...progress.problems, ...progress.warnings]) options.warn(message);
  const { target } = options;
  const file = await openRunFile(target.folder.at(target.name));
  const merge = new Merge(link, progress, file.header.info!, reopen(target, progress.file), options);
  try {
    for await (const batch of file) merge.file.recount(batch.records);
  } catch (error) {
    await merge.close().catch(() => {});
    throw error;
  }
  return merge;
}
