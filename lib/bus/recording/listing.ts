import { hex } from '../../common/format.js';
import type { Describe } from '../bus.js';
import { beginningOf } from '../side-file.js';
import { damageError, FILE_HEADER_BYTES, MAGIC } from './format.js';
import { RecordingReader, type Entry } from './reader.js';

export const isRecording = (path: string): boolean => beginningOf(path).startsWith(MAGIC);

function linesOf(entry: Entry, describe: Describe): string[] {
  switch (entry.type) {
    case 'transfer':
      return Array.from(entry.words, (word, i) => {
        const address = entry.address + i * entry.stride;
        return `${entry.kind.padEnd(5)} ${hex(address, 6)} ${hex(word, 8)}  ${describe(address, word, entry.kind)}`;
      });
    case 'open':
      return [`open  ${entry.device}${entry.simulated ? ' (simulated)' : ''} at ${new Date(entry.time).toJSON()}`];
    case 'error': {
      const { attempt, error } = entry;
      return [`error ${attempt.kind}${'address' in attempt ? ` ${hex(attempt.address, 6)}` : ''}: ${error.message}`];
    }
    case 'cut':
      return ['cut   The program did not close the device, or the file is incomplete.'];
    default:
      return [`${entry.type.padEnd(5)} ${'ms' in entry ? `${entry.ms} ms` : ''}`.trimEnd()];
  }
}

/** Every entry of every session, as lines or as the lines of a JSON list. Damage is thrown after all that can be read. */
export function* listRecording(path: string, describer: () => Describe, json = false): Generator<string> {
  const reader = new RecordingReader(path);
  let damage: number | undefined;
  let mark = '[';
  try {
    let offset: number | undefined = FILE_HEADER_BYTES;
    for (let session = 0; offset !== undefined; offset = reader.findFrame(++session, offset)?.offset) {
      const describe = describer();
      for (const entry of reader.entries(session, offset)) {
        if (entry.type === 'damage') damage ??= entry.offset;
        if (!json) yield* linesOf(entry, describe).map((line) => `${session} ${line}`);
        else yield mark + JSON.stringify({ session, ...entry, ...('words' in entry && { words: [...entry.words] }) });
        mark = ',';
      }
    }
    if (json) yield ']';
  } finally {
    reader.close();
  }
  if (damage !== undefined) throw damageError(path, damage);
}
