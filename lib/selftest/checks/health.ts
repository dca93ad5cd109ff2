// What a board reports about itself. Manual, sections 15 and 16.
import type { Board } from '../../board/board.js';
import { findFaults, type HealthAspect } from '../../board/health.js';
import { formatRanges } from '../../common/format.js';
import type { Bench } from '../bench.js';
import type { Check, Outcome } from '../probe.js';
import { unless } from '../report.js';

const reported = (name: string, about: string, aspect: HealthAspect): Check => ({
  name,
  about,
  board: (board) => findFaults(board)[aspect],
});

export const healthChecks: Check[] = [
  { name: 'id', about: 'the serial number is sound and unique, and the board knows its slot', board: checkId },
  reported('power', 'no supply has failed', 'power'),
  reported('plls', 'all PLLs are locked', 'plls'),
  reported('ram', 'the trace memories have their clock, and passed their own test', 'ram'),
  reported('analog-board', 'the firmware is built for the analog board', 'analogBoard'),
  reported('fpgas', 'all FPGAs are configured', 'configuration'),
];

function checkId(board: Board, bench: Bench): Outcome {
  const id = board.id();
  const twins = bench.boards.filter((other) => other !== board && other.id() === id).map(({ slot }) => slot);
  return [
    ...findFaults(board).id,
    ...unless(id !== 0 && id !== 2 ** 48 - 1, 'the serial number is blank'),
    ...unless(twins.length === 0, `slot ${formatRanges(twins)} has the same serial number`),
  ];
}
