// Manual, section 15.
import type { Board } from '../../board/board.js';
import { SOURCES, type InterruptSource } from '../../board/interrupts.js';
import type { Bench } from '../bench.js';
import { cannotTell, type Answer, type Fact } from '../probe.js';

const NO_SOURCE = 'no interrupt could be raised';

export const interruptFacts: Fact[] = [
  {
    name: 'interrupt-request',
    about: 'Command bit 0 raises an interrupt',
    advice: 'Do not use interrupts.request(), or correct requestInterrupt in lib/registers/flt.ts.',
    async board(board, bench) {
      const raised = await raise(board, bench);
      const pending = board.interrupts.pending().filter((source) => raised & (1 << SOURCES.indexOf(source)));
      return { holds: raised !== 0, detail: `it raises ${pending.join(', ') || 'nothing'}` };
    },
  },
  {
    name: 'interrupt-mask',
    about: 'bits 7:0 of IntMask mask the sources',
    advice: 'Leave interruptMask at its default, or correct IntMask in lib/registers/flt.ts.',
    board: tryMask,
  },
  {
    name: 'interrupt-clearing',
    about: 'reading IntRequest, or writing a 1 to it, clears a source',
    advice: 'A source stays pending after acknowledge(). Correct lib/board/interrupts.ts.',
    board: tryClearing,
  },
];

/** Status shows the sources without the effects of reading IntRequest. */
const shown = ({ registers }: Board): number => registers.status.get('interruptSources');

/** Returns the sources that a request adds, as bits. */
async function raise(board: Board, bench: Bench): Promise<number> {
  const harmless = (source: InterruptSource): boolean => source.startsWith('action');
  board.interrupts.acknowledge(...SOURCES.filter(harmless));
  const before = shown(board);
  board.interrupts.request();
  await bench.sleep(1);
  return shown(board) & ~before;
}

async function tryMask(board: Board, bench: Bench): Promise<Answer> {
  const { interrupts, registers } = board;
  if ((await raise(board, bench)) === 0) return cannotTell(NO_SOURCE);
  interrupts.unmask(...SOURCES);
  const open = registers.status.get('irq');
  interrupts.mask(...SOURCES);
  if (!open) return cannotTell('the test interrupt does not show in the IRQ flag');
  const holds = !registers.status.get('irq') && interrupts.masked().length === SOURCES.length;
  return { holds, detail: `with all eight set, the IRQ flag ${holds ? 'falls' : 'stays, or they do not read back'}` };
}

async function tryClearing(board: Board, bench: Bench): Promise<Answer> {
  board.interrupts.unmask(...SOURCES);
  const raised = await raise(board, bench);
  if (raised === 0) return cannotTell(NO_SOURCE);
  board.interrupts.pending();
  const byReading = (shown(board) & raised) === 0;
  board.interrupts.acknowledge(...SOURCES.filter((_, bit) => raised & (1 << bit)));
  const holds = (shown(board) & raised) === 0;
  return { holds, detail: `${byReading ? 'reading' : holds ? 'writing' : 'neither'} clears it` };
}
