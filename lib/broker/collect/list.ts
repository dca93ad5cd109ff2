import type { Address } from '../address.js';
import { Link } from '../link.js';
import { Catalogue } from './catalogue.js';
import { groupRuns, isCollected, showTime, type Run } from './runs.js';

export interface ListedRun {
  runNumber: number;
  began: string;
  crates: number[];
  /** `open`: some crate is still sending, or was cut off. */
  state: 'open' | 'ended' | 'collected' | 'removed';
  feeds: string[];
}

function stateOf(run: Run): ListedRun['state'] {
  if (run.feeds.some((feed) => feed.removed)) return 'removed';
  if (isCollected(run)) return 'collected';
  return run.feeds.every((feed) => feed.ended) ? 'ended' : 'open';
}

/** The runs on a broker, oldest first. */
export async function listRuns(address: Address, only: { crates?: number[]; run?: number }): Promise<ListedRun[]> {
  const link = new Link(address, { role: 'list', patienceMs: 0 });
  try {
    const feeds = await new Catalogue(link).list(
      ({ crate, run }) => (only.crates?.includes(crate) ?? true) && run === (only.run ?? run),
    );
    return groupRuns(feeds).map((run) => {
      const byCrate = run.feeds.toSorted((a, b) => a.crate - b.crate);
      return {
        runNumber: run.feeds[0]!.run,
        began: showTime(run.feeds[0]!.began),
        crates: byCrate.map((feed) => feed.crate),
        state: stateOf(run),
        feeds: byCrate.map((feed) => feed.id),
      };
    });
  } finally {
    link.close();
  }
}
