// Decides which of a stream's runs to collect.
import { InputError } from '../../common/errors.js';
import type { Link } from '../link.js';
import type { Feed } from '../messages.js';
import { Catalogue } from './catalogue.js';
import { groupRuns, idsOf, isCollected, nameCrates, nameOf, NEAR_MS, type Run } from './runs.js';

const POLL_MS = 100;
/** How long to watch for a better choice, where crates that were started along with us may be about to appear. */
const SETTLE_MS = 2000;

export interface Choice {
  crates: number[];
  run?: number;
  /** Pass over all that the stream holds already. */
  next?: boolean;
  /** Take exactly these. */
  feeds?: string[];
  timeoutSeconds: number;
  /** For tests. */
  settleMs?: number;
  /** Told what is going on. */
  inform: (message: string) => void;
}

export interface Chosen {
  run: Run;
  /** Reasons to doubt that the feeds were one run. */
  doubts: string[];
}

function doubtsAbout({ feeds, simultaneous }: Run, earlier: Run | undefined): string[] {
  const [first, last] = [feeds[0]!, feeds.at(-1)!];
  const delay = `Crate ${last.crate} began ${((last.began - first.began) / 1000).toFixed(2)} s after crate ${first.crate}`;
  // A crate that is one run behind the others overlaps with the wrong partners, and leaves the right ones alone.
  const lonely =
    earlier?.feeds.filter((feed) => feed.run === first.run && Math.abs(first.began - feed.alive) <= NEAR_MS) ?? [];
  const doubts = [
    !simultaneous && `${delay}, and the crates did not run at the same time.`,
    simultaneous && last.began - first.began > NEAR_MS && `${delay}, by their clocks.`,
    lonely.length > 0 &&
      lonely.length < feeds.length &&
      `Just before, another run ${first.run} had only ${nameCrates(lonely.map((feed) => feed.crate))}.`,
  ];
  const cure = 'If this mixes two runs, pick the feeds with --list and --feeds.';
  return doubts.flatMap((doubt) => (doubt ? `${doubt} ${cure}` : []));
}

async function takeNamed(link: Link, ids: string[], { crates, run }: Choice): Promise<Chosen> {
  const feeds = await new Catalogue(link).list(({ id }) => ids.includes(id));
  const refuse = (problem: string): never => {
    throw new InputError(`${problem} See what the broker has with --list.`);
  };
  for (const id of ids) {
    const feed = feeds.find((other) => other.id === id) ?? refuse(`The broker has no feed ${id}.`);
    if (feed.removed) refuse(`The records of feed ${id} were removed when it was collected.`);
    if (!crates.includes(feed.crate)) refuse(`Feed ${id} is of crate ${feed.crate}, which --crates does not name.`);
    if (feeds.some((other) => other !== feed && other.crate === feed.crate)) {
      refuse(`--feeds names two feeds of crate ${feed.crate}.`);
    }
    if (feed.run !== (run ?? feeds[0]!.run)) refuse(`Feed ${id} is of run ${feed.run}, not ${run ?? feeds[0]!.run}.`);
  }
  return { run: { feeds, simultaneous: true }, doubts: [] };
}

/** Tells how long a value has been the same. */
function stopwatch(): (value: unknown) => number {
  let last: { value: unknown; since: number } | undefined;
  return (value) => {
    if (!last || last.value !== value) last = { value, since: performance.now() };
    return performance.now() - last.since;
  };
}

function collectedBefore(run: Run): string {
  const again = run.feeds.some((feed) => feed.removed) ? '' : ` To collect it again, give --feeds ${idsOf(run)}.`;
  return `The broker's newest, ${nameOf(run)}, was collected before.${again}`;
}

function nothingCame(link: Link, choice: Choice, newest: Run | undefined): Error {
  const what = choice.run === undefined ? 'no new run' : `no new run ${choice.run}`;
  const cure = newest ? collectedBefore(newest) : `Start acquire --publish ${link.name} on each crate's computer.`;
  return new Error(`Silent for ${choice.timeoutSeconds} s: ${nameCrates(choice.crates)} began ${what}. ${cure}`);
}

function announce(runs: Run[], wasThere: boolean, { inform, run: number }: Choice): Chosen {
  const run = runs.at(-1)!;
  const passed = runs.slice(0, -1).findLast((other) => !isCollected(other));
  if (passed) inform(`Passing over the earlier ${nameOf(passed)}, which was never collected: --feeds ${idsOf(passed)}`);
  if (wasThere && number === undefined && run.feeds.every((feed) => feed.ended)) {
    inform(`The newest run has ended already. To wait for the next one instead, give --next.`);
  }
  return { run, doubts: doubtsAbout(run, passed === runs.at(-2) ? passed : undefined) };
}

/** Waits for the newest run to have every crate. At the deadline it takes the crates that are there. */
export async function chooseRun(link: Link, choice: Choice): Promise<Chosen> {
  if (choice.feeds) return takeNamed(link, choice.feeds, choice);
  const catalogue = new Catalogue(link);
  const matches = ({ crate, run }: Feed): boolean => choice.crates.includes(crate) && run === (choice.run ?? run);
  await catalogue.list(matches);
  const old = catalogue.ids;
  const isOld = ({ id }: Feed): boolean => old.has(id);
  const [waited, settled] = [stopwatch(), stopwatch()];
  for (let first = true; ; first = false, await link.pause(POLL_MS)) {
    const runs = groupRuns(await catalogue.list((feed) => matches(feed) && !(choice.next && isOld(feed))));
    const newest = runs.at(-1);
    const run = newest && !isCollected(newest) ? newest : undefined;
    const overdue = waited(`${link.connections} ${run?.feeds[0]!.id}`) > 1000 * choice.timeoutSeconds;
    const steady = settled(run && idsOf(run)) > (choice.settleMs ?? SETTLE_MS);
    if (run) {
      const wasThere = run.feeds.every(isOld);
      // While the last to begin still runs, a partner that does run at the same time may yet appear.
      const sure = run.simultaneous
        ? steady || !wasThere || choice.run !== undefined
        : steady && run.feeds.at(-1)!.ended;
      if (overdue || (sure && run.feeds.length === choice.crates.length)) return announce(runs, wasThere, choice);
    } else if (overdue) {
      throw nothingCame(link, choice, newest);
    }
    if (first && (run?.feeds.length ?? 0) < choice.crates.length) {
      const missing = choice.crates.filter((crate) => !run?.feeds.some((feed) => feed.crate === crate));
      if (newest && !run) choice.inform(collectedBefore(newest));
      choice.inform(`Waiting up to ${choice.timeoutSeconds} s for ${nameCrates(missing)} to begin a run.`);
    }
  }
}
