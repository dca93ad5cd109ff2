// What a feed's folder in a spool says about it. docs/internals/broker.md describes it.
import { mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import type * as Zod from 'zod';
import { loadZod } from '../common/on-demand.js';
import { InputError } from '../common/errors.js';
import { causeOf } from '../common/output-path.js';
import type { Folder } from '../runfile/write/disk/folder.js';
import { FEED_ID } from './messages.js';

const z = loadZod();

const VERSION = 1;
export const MANIFEST = 'feed.json';

const manifest = z.object({
  feed: z.object({ id: z.string().regex(FEED_ID), run: z.int().min(0), crate: z.int().min(0).max(15) }),
  info: z.looseObject({}),
  /** Above that of every feed that was in the spool when this one began. Unlike the id, it does not trust a clock. */
  turn: z.int().optional(),
});

export type Manifest = Zod.infer<typeof manifest>;

export function readManifest(root: Folder, name: string): Manifest {
  const path = `${name}/${MANIFEST}`;
  try {
    const stored = JSON.parse(readFileSync(root.at(path), 'utf8')) as { version: number };
    if (!(stored.version > VERSION)) return manifest.parse(stored);
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).errno ? causeOf(error) : 'it is damaged';
    throw new InputError(`Cannot read ${root.show(path)}: ${cause}. Use the crate's own run file for that run.`);
  }
  throw new InputError(`${root.show(name)} is a spool that is too new for this release. Update fltv4.`);
}

/** Makes the folder too. */
export function writeManifest(root: Folder, name: string, content: Manifest): void {
  const path = root.at(`${name}/${MANIFEST}`);
  mkdirSync(root.at(name), { recursive: true });
  writeFileSync(`${path}.new`, JSON.stringify({ version: VERSION, ...content }), { flush: true });
  renameSync(`${path}.new`, path);
}

function turnOf(root: Folder, name: string): number {
  try {
    return readManifest(root, name).turn ?? 0;
  } catch {
    return 0;
  }
}

/** The feeds of a spool, oldest first. */
export function listFeeds(root: Folder): { id: string; name: string; turn: number }[] {
  return readdirSync(root.at('.'))
    .flatMap((name) => {
      const id = /^run\d+-crate\d+-(\w+)$/.exec(name)?.[1];
      return id ? { id, name, turn: turnOf(root, name) } : [];
    })
    .sort((a, b) => a.turn - b.turn || (a.id < b.id ? -1 : 1));
}
