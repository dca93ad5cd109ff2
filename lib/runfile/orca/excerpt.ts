// The note by which a file that `convert` wrote says that it is not its whole run. It never reaches a batch.
import type * as Zod from 'zod';
import { loadZod } from '../../common/on-demand.js';
import type { Note } from '../../common/run.js';
import { noteRecord } from './records.js';

const z = loadZod();

const excerpt = z.looseObject({
  type: z.literal('excerpt'),
  /** Why, in words. */
  reasons: z.array(z.string()),
  /** Present if it is a selection. */
  scope: z
    .object({ subRuns: z.array(z.number()).optional(), from: z.number().optional(), until: z.number().optional() })
    .optional(),
});

export type Excerpt = Zod.infer<typeof excerpt>;

export function asExcerpt(note: unknown): Excerpt | undefined {
  return excerpt.safeParse(note).data;
}

export function excerptRecord(note: Excerpt): Uint32Array {
  return noteRecord(note as unknown as Note);
}
