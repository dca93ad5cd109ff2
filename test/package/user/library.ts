// A user's library, whose declarations must name the types that it infers.
import type { Board, Crate, EventBatch } from 'fltv4';
import type { SoftwareCrate } from 'fltv4/testing';

export const health = (board: Board) => board.health();
export const units = (board: Board) => ({ ...board });
export const registers = (board: Board) => ({ ...board.registers });
export const status = (board: Board) => board.registers.status.fields();
export const chipModes = (board: Board) => board.adc.chip('A').read('modes');
export const parts = (crate: Crate) => ({ ...crate, time: crate.slt.time(), clocks: crate.checkClocks() });
export const warnings = (batch: EventBatch) => batch.notes.filter((note) => note.type === 'warning');
export const triggers = (sim: SoftwareCrate) => sim.triggers.bind(sim);
