// The package's synchronous functions. Where Node can require an ES module, ./at-first-use.ts stands in for this file.
export { decodeLinkWord, encodeLinkWord } from '../board/pixels.js';
export { filterTrace } from '../common/trace-filter.js';
export { diffSettings } from '../settings/apply/diff.js';
export { dumpSettings } from '../settings/apply/dump.js';
export { formatSettings } from '../settings/write/format.js';
export { loadSettings } from '../settings/read/load.js';

export { onDemand } from '../common/on-demand.js';
