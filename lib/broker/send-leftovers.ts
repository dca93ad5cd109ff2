import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../common/errors.js';
import { causeOf } from '../common/output-path.js';
import type { Address } from './address.js';
import { claim } from './claim.js';
import { reportOn, type PublishReport } from './publisher.js';
import { Sender, type SendOptions } from './sender.js';
import { MANIFEST, Spool } from './spool.js';

export interface SendResult {
  /** Whether nothing is left but the feeds in `busy`. */
  complete: boolean;
  feeds: PublishReport[];
  /** Folders that a running acquire or send is still working on. */
  busy: string[];
  /** Why some folders could not be read. */
  problems: string[];
}

/** The feeds of a spool, oldest first. */
function listFolders(root: string): { id: string; folder: string }[] {
  try {
    return readdirSync(root)
      .map((name) => ({ id: /^run\d+-crate\d+-(\w+)$/.exec(name)?.[1] ?? '', folder: join(root, name) }))
      .filter(({ id }) => id !== '')
      .sort((a, b) => (a.id < b.id ? -1 : 1));
  } catch (error) {
    throw new InputError(
      `Cannot read the spool ${root}: ${causeOf(error)}. Give --spool the folder that acquire used.`,
    );
  }
}

/** Whether the writer was killed while it made or removed the folder. */
function holdsNothing(folder: string): boolean {
  const holdsRecords = (name: string): boolean => name.endsWith('.records') && statSync(join(folder, name)).size > 0;
  return !existsSync(folder) || (!existsSync(join(folder, MANIFEST)) && !readdirSync(folder).some(holdsRecords));
}

/** Sends what earlier runs left in a spool. After the first failure, the rest is only counted. */
export async function sendLeftovers(address: Address, root: string, options: SendOptions): Promise<SendResult> {
  const result: SendResult = { complete: true, feeds: [], busy: [], problems: [] };
  let reachable = true;
  for (const { id, folder } of listFolders(root)) {
    const release = await claim(id);
    try {
      if (!release) result.busy.push(folder);
      if (!release || holdsNothing(folder)) continue;
      const spool = await Spool.reopen(folder);
      const sender: Sender | undefined = reachable ? new Sender(spool, address, options) : undefined;
      await sender?.finish();
      reachable &&= spool.messages === 0;
      result.feeds.push(reportOn(spool, sender, address, root));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      result.problems.push(error.message);
    } finally {
      release?.();
    }
  }
  return { ...result, complete: reachable && result.problems.length === 0 };
}
