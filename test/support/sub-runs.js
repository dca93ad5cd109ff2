// Sub-runs in a file, as a reader that knows only ORCA's records finds them.
import { readFileSync } from 'node:fs';
import { parse } from 'plist';
import { IDS, noteRecord, T0 } from './records.js';

/** `second` counts from T0. */
export function subRunRecord(edge, subRun, second, more = {}) {
  const totals = { events: 0, lost: 0, lostIsLowerBound: false, liveSeconds: second };
  return noteRecord({ type: 'subRun', crate: 1, edge, subRun, second: T0 + second, totals, ...more });
}

/**
 * The file's `headers`, and its `story`: a word for each header (`H` and its SubRunNumber), each run record but for
 * heartbeats (its kind, sub-run and time from T0), each energy record (its energy) and each hit-rate record.
 */
export function readAsOrca(path) {
  const bytes = readFileSync(path);
  const [story, headers] = [[], []];
  for (let at = 0; at < bytes.length; at += 4 * (bytes.readUInt32LE(at) & 0x3ffff)) {
    const word = (i) => bytes.readUInt32LE(at + 4 * i);
    const id = word(0) >>> 18;
    if (id === 0) {
      headers.push(parse(bytes.toString('latin1', at + 8, at + 8 + word(1))));
      story.push(`H${headers.at(-1).ObjectInfo.DataChain[0]['Run Control'].SubRunNumber}`);
    } else if (id === IDS.run && !(word(1) & 8)) {
      const kind = word(1) & 1 ? 'run' : word(1) & 0x10 ? 'end' : word(1) & 0x20 ? 'start' : 'stop';
      story.push(`${kind}${word(1) >>> 16}@${word(3) - T0}`);
    } else if (id === IDS.energy) story.push(word(6) & 0xfffff);
    else if (id === IDS.hitRate) story.push('rate');
  }
  return { story: story.join(' '), headers };
}
