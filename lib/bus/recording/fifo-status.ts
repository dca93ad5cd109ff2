import type { Playhead } from './playhead.js';
import type { Role } from './roles.js';
import type { Look } from './timeline.js';

/** The entries that the program has taken from a FIFO, and the register that it read last. */
export type Progress = { taken: number; last?: number };

/** The recorded word itself wherever the program has taken as many entries, so that a FIFO's faults are kept. */
export function fifoStatus(
  looks: Look[],
  { taken, last: after }: Progress,
  clock: Playhead,
  role: Role & { kind: 'fifoStatus' },
): number {
  const due = clock.find(looks);
  let found = due;
  // A program that is ahead takes as long as the recorded one did, and so never finds a backlog empty.
  while (found < looks.length && looks[found]!.taken < taken && looks[found]!.upTo <= taken) found++;
  // The status may also move in the middle of an entry.
  const near = looks.slice(Math.max(found - 4, 0), found + 5).filter((other) => other.taken === taken);
  const within = near.includes(looks[found]!) && looks[found]!.after !== after;
  const look = (within && near.find((other) => other.after === after)) || looks[found];
  if (!look || !clock.reaches(look)) {
    const last = looks[Math.max(found - 1, 0)]!;
    return role.wordOf(last.word, taken - last.taken, 0);
  }
  if (found > due) clock.pause(look.at - clock.at);
  return look.taken === taken ? look.word : role.wordOf(look.word, taken - look.taken, look.upTo - taken);
}
