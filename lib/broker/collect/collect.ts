import { existsSync } from 'node:fs';
import { InputError, messageOf } from '../../common/errors.js';
import type { RunAccount } from '../../runfile/account.js';
import { Output } from '../../runfile/write/disk/output.js';
import type { Address } from '../address.js';
import { Link } from '../link.js';
import { putMessage, subjectOf } from '../messages.js';
import { beginMerge, claimOutput, findUnfinished, resumeMerge, type BeginOptions } from './begin.js';
import type { Merge } from './merge.js';
import { progressName, removeProgress } from './progress.js';

export interface CollectOptions extends Omit<BeginOptions, 'target'> {
  /** Delete the run's records from the broker once the file is whole. */
  remove?: boolean;
  signal?: AbortSignal;
}

interface Counts {
  /** In the file, or in its histograms. */
  events: number;
  /** Known to be lost in the crates. Where the file lacks some of their data, it is a lower bound. */
  lost: number;
  lostIsLowerBound: boolean;
  liveSeconds: number | null;
}

export interface CrateResult extends Counts {
  crate: number;
  feed?: string;
  /** `cutShort`: its feed ended without a summary. */
  state: 'stopped' | 'cutShort' | 'silent';
}

export interface CollectResult extends Counts {
  file: string;
  runNumber: number;
  /** Whether every crate stopped well and the file has all that they sent. */
  complete: boolean;
  simulated: boolean;
  crates: CrateResult[];
  bySubRun: RunAccount['bySubRun'];
  /** Messages that the broker had twice, and that this process dropped. */
  doubles: number;
  problems: string[];
  warnings: string[];
}

function countsOf({ totals }: Pick<RunAccount, 'totals'>): Counts {
  const { events, lost, lostIsLowerBound, liveSeconds } = totals;
  return { events, lost: lost ?? 0, lostIsLowerBound, liveSeconds };
}

function describe({ intakes, problems, warnings, start, file: { account, path: file } }: Merge): CollectResult {
  const crates = start.crates.map((crate): CrateResult => {
    const { feed, cursor } = intakes.find(({ feed }) => feed.crate === crate) ?? {};
    const state = cursor?.summary ? 'stopped' : cursor?.ended ? 'cutShort' : 'silent';
    return { crate, feed: feed?.id, state, ...countsOf(account.crate(crate)) };
  });
  return {
    file,
    runNumber: start.runNumber,
    complete: problems.length === 0,
    simulated: start.simulated,
    ...countsOf(account),
    crates,
    bySubRun: account.bySubRun,
    doubles: intakes.reduce((sum, { reader }) => sum + reader.doubles, 0),
    problems,
    warnings,
  };
}

/** Tells later collectors that this run is not the one they wait for. */
async function markCollected({ link, intakes }: Merge): Promise<void> {
  for (const { feed, cursor } of intakes) {
    const mark = { sequence: cursor.sequence, time: Date.now(), last: cursor.ended, data: new Uint8Array() };
    await link.attempt((broker) => putMessage(broker, subjectOf(link.stream, feed, 'collected'), mark));
  }
}

async function removeRecords({ link, intakes }: Merge): Promise<void> {
  for (const { feed } of intakes) {
    const filter = subjectOf(link.stream, feed, 'records');
    await link.persist(({ streams }) => streams.purge(link.stream, { filter }));
  }
}

/** The file is whole by now, so what fails on the broker is only a warning. */
async function tidyUp(merge: Merge, { target, remove, warn }: CollectOptions & BeginOptions): Promise<void> {
  const fail = (what: string, error: unknown): void => {
    merge.warnings.push(`${what} ${messageOf(error)}`);
    warn(merge.warnings.at(-1)!);
  };
  // While the progress is there a restart reads the records again, so it goes before they do.
  await removeProgress(target);
  if (remove && merge.problems.length > 0) warn('The records stay on the broker, as the file is not complete.');
  else if (remove) await removeRecords(merge).catch((error: unknown) => fail('The records were not removed.', error));
  await markCollected(merge).catch((error: unknown) => fail('The run could not be marked as collected.', error));
}

async function mergeRun(link: Link, options: CollectOptions & BeginOptions): Promise<CollectResult> {
  const progress = await findUnfinished(options);
  const merge = await (progress?.file.bytes
    ? resumeMerge(link, options, progress)
    : beginMerge(link, options, progress));
  try {
    await merge.run();
  } finally {
    await merge.close();
  }
  await tidyUp(merge, options);
  return describe(merge);
}

/** Merges one run of several crates into a run file. Called again after any failure, it goes on where it was. */
export async function collect(address: Address, options: CollectOptions): Promise<CollectResult> {
  const { out, signal, timeoutSeconds, warn } = options;
  const output = new Output(out, true);
  const release = await claimOutput(out);
  const [folder, name] = [output.openFolder(), output.name];
  const link = new Link(address, { role: 'collect', patienceMs: 1000 * timeoutSeconds, warn });
  const interrupt = (): void => link.close(signal!.reason);
  signal?.addEventListener('abort', interrupt);
  try {
    signal?.throwIfAborted();
    return await mergeRun(link, { ...options, target: { folder, name } });
  } catch (error) {
    if (error instanceof InputError || ![name, progressName(name)].every((one) => existsSync(folder.at(one))))
      throw error;
    throw new Error(`${messageOf(error)} ${folder.show(name)} is unfinished; the same command continues it.`, {
      cause: error,
    });
  } finally {
    signal?.removeEventListener('abort', interrupt);
    link.close();
    folder.close();
    release();
  }
}
