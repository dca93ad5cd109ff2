// Mends what ORCA's crate-side writers record wrongly, by what the header says.
import type { BoardSheet } from '../board-sheets.js';
import { Counter } from '../orca/edges.js';
import type { Findings } from './findings.js';
import { DataId, location } from '../orca/records.js';
import { walkRecords } from '../orca/walk.js';

const ODD_CRATE = location(1, 0);
const BOARD = location(15, 31);
const CRATE = location(15, 0);
/** Before firmware 2.1.1.4, an event has 13 bits of its second, and no event id. */
const FIRST_FULL_FIRMWARE = [2, 1, 1, 4];
const SHORT_SECONDS = 1 << 13;

function isOld(firmware: unknown): boolean {
  const parts = typeof firmware === 'string' ? firmware.split('.').map(Number) : [];
  return (parts.map((part, i) => part - FIRST_FULL_FIRMWARE[i]!).find(Boolean) ?? 0) < 0;
}

export class OrcaHabits {
  /** Boards and crates, as the bits of word 1 that name them. */
  #boards = new Set<number>();
  #crates = new Set<number>();
  #oldBoards = new Set<number>();
  /** The latest whole second: of the crate's clock once a record has given that, and until then of the computer's. */
  #second = 0;
  #knowsCrateClock = false;

  adopt(sheets: BoardSheet[], startTime: number | undefined): void {
    const places = (some: BoardSheet[]): number[] => some.map(({ crate, slot }) => location(crate, slot));
    this.#boards = new Set(places(sheets));
    this.#crates = new Set(places(sheets).map((place) => place & CRATE));
    this.#oldBoards = new Set(places(sheets.filter(({ settings }) => isOld(settings.firmware))));
    this.#second ||= startTime ?? 0;
  }

  mend(records: Uint32Array, findings: Findings): void {
    if (this.#oldBoards.size === 0 && ![...this.#crates].some((crate) => crate & ODD_CRATE)) return;
    walkRecords(records, (id, at) => {
      if (id === DataId.run || id === DataId.hitRate || id === DataId.sltEvent) return this.#tellTime(id, records, at);
      if (id === DataId.note) return;
      this.#mendCrate(id, records, at, findings);
      const isEvent = id === DataId.energy || id === DataId.waveform;
      if (isEvent && this.#oldBoards.has(records[at + 1]! & BOARD)) this.#widenSecond(records, at);
    });
  }

  /** The writer clears bit 0 of the crate's number. */
  #mendCrate(id: number, records: Uint32Array, at: number, findings: Findings): void {
    const [known, mask] = id === DataId.sltEnergy ? [this.#crates, CRATE] : [this.#boards, BOARD];
    const place = records[at + 1]! & mask;
    if (place & ODD_CRATE || !known.has(place | ODD_CRATE)) return;
    if (!known.has(place)) records[at + 1]! |= ODD_CRATE;
    else if (findings.count('crate') === 0) {
      const even = place >>> 21;
      findings.warn('crate', `may have events of crate ${even + 1} under crate ${even}: ORCA records both alike.`);
    }
  }

  #tellTime(id: number, records: Uint32Array, at: number): void {
    if (id === DataId.sltEvent && ((records[at + 1]! >>> 4) & 0xf) !== Counter.second) return;
    const second = records[at + (id === DataId.hitRate ? 2 : 3)]!;
    if (id === DataId.run && this.#knowsCrateClock) return;
    this.#knowsCrateClock = id !== DataId.run;
    this.#second = second;
  }

  #widenSecond(records: Uint32Array, at: number): void {
    const low = records[at + 2]!;
    if (low >= SHORT_SECONDS) return;
    const wraps = Math.max(0, Math.round((this.#second - low) / SHORT_SECONDS));
    this.#second = records[at + 2] = low + wraps * SHORT_SECONDS;
  }
}
