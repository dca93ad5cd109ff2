// The way to a board's registers.
import { readMany } from '../../board/access.js';
import type { Board } from '../../board/board.js';
import { AccessList } from '../../bus/access-list.js';
import { formatRanges, hex } from '../../common/format.js';
import { ALL_CHANNELS } from '../../common/geometry.js';
import { flt } from '../../registers/flt.js';
import type { Stored } from '../../settings/apply/held.js';
import type { Bench, Steps } from '../bench.js';
import { meet, type Check, type Outcome } from '../probe.js';
import { unless } from '../report.js';

const BITS = Array.from({ length: 32 }, (_, bit) => bit);
const BUS_PATTERNS = [0, ~0, 0xaaaaaaaa, 0x55555555, ...BITS.flatMap((bit) => [1 << bit, ~(1 << bit)])].map(
  (word) => word >>> 0,
);

export const presence: Check = {
  name: 'presence',
  about: 'the board answers, with KATRIN firmware',
  vital: true,
  board(board) {
    board.checkPresent();
    return [];
  },
};

export const accessChecks: Check[] = [
  { name: 'bus', about: 'every data line carries 0 and 1', vital: true, board: checkBus },
  {
    name: 'busy',
    about: 'the busy flag clears',
    vital: true,
    board: (board, bench) => board.idle(bench).then(() => []),
  },
  { name: 'addressing', about: 'each slot, channel and memory word is a place of its own', board: checkAddressing },
  { name: 'registers', about: 'every bit of the settings reads back', board: checkRegisters },
];

function checkBus(board: Board): Outcome {
  const { accessTest, version } = board.registers;
  const before = accessTest.read();
  const list = new AccessList();
  // Without the read in between, a floating line would keep what was written.
  for (const word of BUS_PATTERNS) list.write(accessTest.address, word).read(version.address).read(accessTest.address);
  const words = new Uint32Array(2 * BUS_PATTERNS.length);
  board.bus.run(list.write(accessTest.address, before), words);
  board.checkPresent();
  const wrong = BUS_PATTERNS.reduce((bits, word, i) => bits | (word ^ words[2 * i + 1]!), 0);
  return unless(
    wrong === 0,
    `AccessTest reads back wrong in bits ${formatRanges(BITS.filter((bit) => (wrong >>> bit) & 1))}`,
  );
}

async function* checkAddressing(board: Board, bench: Bench): Steps<Outcome> {
  const { accessTest, threshold, testPattern } = board.registers;
  await board.setMode('standby', bench);
  const places: Stored[] = [
    accessTest,
    ...ALL_CHANNELS.map((channel) => threshold(channel)),
    ...Array.from({ length: flt.testPattern.length }, (_, i) => testPattern(i)),
  ];
  const mark = (i: number): number => (board.slot << 8) | i;
  places.forEach((place, i) => place.store(mark(i)));
  yield meet;
  const words = readMany(board.bus, places);
  board.checkPresent();
  // A threshold's top bits hold its previous value.
  const wrong = places.filter((_, i) => (words[i]! & 0xfffff) !== mark(i)).map(({ address }) => hex(address, 6));
  return unless(
    wrong.length === 0,
    `${wrong.length} words do not keep what was written to them, the first at ${wrong[0]}`,
  );
}

type Trial = [name: string, register: Stored & { read(): number }, mask: number, words?: number[]];

/** The DACs, the filter and the clock have checks of their own, which set and read them. */
function trialsOf(board: Board): Trial[] {
  const r = board.registers;
  return [
    ['hrMeasEnable', r.hrMeasEnable, 0xffffff],
    ['PixelSettings1', r.pixelSettings1, 0xffffff],
    ['PixelSettings2', r.pixelSettings2, 0xffffff],
    ['HistgrSettings', r.histgrSettings, 0x30ffffff],
    ['HistMeasTime', r.histMeasTime, 0xffffffff],
    ['PostTrigTime', r.postTrigTime, 0x7ff],
    ['hrControl', r.hrControl, 0xf, [2, 5]],
    ['RunControl', r.runControl, 0x3fff, [0x0255, 0x052a, 0x0800]],
    ['Control', r.control, 0x01000012],
    ['TestPattern', r.testPattern(0), 0x1ffffff],
    ...ALL_CHANNELS.map((channel): Trial => [`Threshold of channel ${channel}`, r.threshold(channel), 0xfffff]),
  ];
}

async function checkRegisters(board: Board, bench: Bench): Promise<Outcome> {
  await board.setMode('standby', bench);
  const problems: string[] = [];
  for (const [name, register, mask, words = [0xaaaaaaaa & mask, 0x55555555 & mask]] of trialsOf(board)) {
    const others = board.trust(register.read()) & ~mask;
    for (const word of words) {
      register.store(others | word);
      await board.idle(bench);
      const found = board.trust(register.read()) & mask;
      problems.push(...unless(found === word, `${name} reads ${hex(found >>> 0)} after writing ${hex(word >>> 0)}`));
    }
  }
  return problems;
}
