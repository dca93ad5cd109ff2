import type { BoardSheet } from './board-sheets.js';
import type { Place, RunHeader } from './read/header.js';

/** Where in its run a batch stands. Batches share one such object for as long as nothing in it changes. */
export interface BatchContext extends Place {
  /** The settings in force. It stays the same array until they change. */
  sheets: BoardSheet[];
  /** In a file, the header in force. */
  header?: RunHeader;
}

export const NO_CONTEXT: BatchContext = { subRun: 0, betweenSubRuns: false, sheets: [] };
