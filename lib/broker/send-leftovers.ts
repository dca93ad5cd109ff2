import { accessSync, constants, existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../common/errors.js';
import { causeOf } from '../common/output-path.js';
import { Folder } from '../runfile/write/disk/folder.js';
import type { Address } from './address.js';
import { claim } from './claim.js';
import { reportOn, type PublishReport } from './publisher.js';
import { Sender, type SendOptions } from './sender.js';
import { listFeeds, MANIFEST } from './spool-manifest.js';
import { Spool } from './spool.js';

export interface SendResult {
  /** Whether nothing is left but the feeds in `busy`. */
  complete: boolean;
  feeds: PublishReport[];
  /** Folders that a running acquire or send is still working on. */
  busy: string[];
  /** Why some folders could not be read. */
  problems: string[];
}

function openRoot(root: string): Folder {
  try {
    accessSync(root, constants.R_OK);
    return new Folder(realpathSync.native(root), root);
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

async function sendAll(address: Address, root: Folder, options: SendOptions): Promise<SendResult> {
  const result: SendResult = { complete: true, feeds: [], busy: [], problems: [] };
  let reachable = true;
  for (const { id, name } of listFeeds(root)) {
    const release = await claim(id);
    try {
      if (!release) result.busy.push(root.show(name));
      if (!release || holdsNothing(root.at(name))) continue;
      const spool = await Spool.reopen(root, name, options.warn);
      const sender: Sender | undefined = reachable ? new Sender(spool, address, options) : undefined;
      await sender?.finish();
      reachable &&= spool.messages === 0;
      result.feeds.push(reportOn(spool, sender, address));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      result.problems.push(error.message);
    } finally {
      release?.();
    }
  }
  return { ...result, complete: reachable && result.problems.length === 0 };
}

/** Sends what earlier runs left in a spool. After the first failure, the rest is only counted. */
export async function sendLeftovers(address: Address, path: string, options: SendOptions): Promise<SendResult> {
  const root = openRoot(path);
  return sendAll(address, root, options).finally(() => root.close());
}
