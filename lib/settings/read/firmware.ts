// Whether a crate's boards are there, and can do what the settings ask.
import type { Board } from '../../board/board.js';
import { probeExtra } from '../../board/extras.js';
import { messageOf } from '../../common/errors.js';
import type { BoardSettings, CrateSettings } from '../../common/settings.js';
import type { CrateControl } from '../../crate/crate.js';
import type { Findings } from './findings.js';
import type { Remarks } from '../remarks.js';
import type { StatedBoard } from './stated.js';

export function checkFirmware(
  crate: CrateControl,
  { readout, boards }: CrateSettings,
  stated: StatedBoard[],
  atReadout: Findings,
  remarks: Remarks,
): void {
  const withOffset = crate.boards.filter(({ slot }) => boards.some((one) => one.slot === slot && one.energyOffset));
  probeExtra(withOffset, 'energyOffset');
  for (const said of stated) {
    const board = findBoard(crate, said);
    const wanted = boards.find(({ slot }) => slot === said.slot);
    if (!board || !wanted) continue;
    checkBoard(board, wanted, said, remarks);
    // A board that takes traces or histograms is not read through the SLT.
    if (readout === 'slt' && board.generation < 3 && (wanted.mode ?? 'energy') === 'energy') {
      const found = `slot ${board.slot} has generation ${board.generation}`;
      atReadout.refuse(`is slt, which needs generation 3 firmware, but ${found}. Use flt.`);
    }
  }
  if (readout === 'slt' && !crate.slt.hasEventFifo) {
    atReadout.refuse("is slt, but this SLT's firmware has no event FIFO. Use flt.");
  }
}

function findBoard(crate: CrateControl, { slot, at }: StatedBoard): Board | undefined {
  try {
    return crate.board(slot);
  } catch (error) {
    return at.refuse(`does not fit ${crate.device}. ${messageOf(error)}`);
  }
}

function checkBoard(board: Board, wanted: BoardSettings, { slot, keys }: StatedBoard, remarks: Remarks): void {
  const found = `slot ${slot} has generation ${board.generation} (${board.firmware.version})`;
  const needs = [
    ['shaping', 2, wanted.filter === 'veto' && wanted.shaping < 2],
    ['fifoDepth', 2, wanted.fifoDepth === 64],
    ['boxcar', 2, wanted.boxcar !== 0],
    ['poleZero', 2, wanted.poleZero !== 0],
    ['filter', 3, wanted.filter === 'bipolar'],
    ['energyOffset', 3, wanted.energyOffset !== 0],
  ] as const;
  for (const [key, generation, asked] of needs) {
    if (!asked || board.generation >= generation) continue;
    const given = keys[key];
    given?.at.refuse(`is ${given.value}, which needs generation ${generation} firmware, but ${found}. Leave it out.`);
  }
  if (wanted.energyOffset !== 0 && board.generation === 3 && !board.has('energyOffset')) {
    keys.energyOffset?.at.refuse(`needs a register that the firmware in slot ${slot} lacks. Leave it out.`);
  }
  if (wanted.filter === 'bipolar' && board.generation === 3 && !board.has('energyOffset')) {
    remarks.add({ slot }, 'the filter is bipolar, but firmware without the energy offset may be too old for it.');
  }
  if (keys.filter?.value === 'veto' && board.generation === 1) {
    remarks.add({ slot }, "the filter is veto, but on generation 1 that mode may be the manual's test mode.");
  }
}
