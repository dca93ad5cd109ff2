// The package's synchronous functions. Where Node can require an ES module, ./at-first-use.ts stands in for this file.
export { decodeLinkWord, encodeLinkWord } from '../board/pixels.js';
export { filterTrace } from '../common/trace-filter.js';
export { diffSettings } from '../settings/diff.js';
export { dumpSettings } from '../settings/dump.js';
export { formatSettings } from '../settings/format.js';
export { loadSettings } from '../settings/load.js';

export { onDemand } from '../common/on-demand.js';
