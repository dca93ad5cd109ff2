// Derives ORCA's run records and headers from a run's notes.
import type { CrateSetup, Note, RunInfo, SubRunNote } from '../../common/run.js';
import { headerRecord, type SubRunPlace } from '../orca/header-record.js';
import { HEARTBEAT_SECONDS, runRecord, type RunRecordKind } from '../orca/run-records.js';

/** Plain data, from which a frame can be taken up again. */
export interface FrameState {
  /** Time is told by the notes, so that a run on the virtual clock repeats exactly. */
  firstSecond?: number;
  elapsed: number;
  /** `elapsed` at the last heartbeat. */
  heartbeat: number;
  /** Where the file is. */
  place: SubRunPlace;
  /** Where each crate is that has passed a boundary, and its settings if they have changed. */
  crates: (SubRunPlace & { crate: number; setup?: CrateSetup })[];
}

const FIRST_SUB_RUN: SubRunPlace = { subRun: 0, between: false };

/** With several crates, the file is in a sub-run only while all of them are. */
export class RunFrame {
  readonly state: FrameState;
  readonly #info: RunInfo;

  constructor(info: RunInfo, state: Partial<FrameState> = {}) {
    this.#info = info;
    this.state = structuredClone({ elapsed: 0, heartbeat: 0, place: FIRST_SUB_RUN, crates: [], ...state });
  }

  get heartbeatIsDue(): boolean {
    return this.state.elapsed - this.state.heartbeat >= HEARTBEAT_SECONDS;
  }

  /** The records with which a file begins. */
  opening(part: number): Uint32Array[] {
    const records = [this.#header(part), this.record('start'), this.record('heartbeat')];
    return this.state.place.between ? [...records, this.record('subRunEnd')] : records;
  }

  /** The records with which a sub-run begins. */
  subRunOpening(part: number): Uint32Array[] {
    return [this.#header(part), this.record('subRunStart')];
  }

  record(kind: RunRecordKind): Uint32Array {
    const { state } = this;
    if (kind === 'heartbeat') state.heartbeat = state.elapsed;
    // A boundary's note may come after the status of a later second.
    const { second } = state.place;
    const atBoundary = kind.startsWith('subRun') && second !== undefined && state.firstSecond !== undefined;
    const elapsed = atBoundary ? Math.max(0, second - state.firstSecond!) : state.elapsed;
    return runRecord(kind, this.#info.runNumber, this.#info.startTime + elapsed, state.place.subRun);
  }

  copy(): RunFrame {
    return new RunFrame(this.#info, this.state);
  }

  placeOf(crate: number): SubRunPlace {
    return this.state.crates.find((other) => other.crate === crate) ?? FIRST_SUB_RUN;
  }

  tellTime(second: number): void {
    const { state } = this;
    state.firstSecond ??= second;
    state.elapsed = Math.max(state.elapsed, second - state.firstSecond);
  }

  /**
   * Takes a note, and returns the boundary that the file passes with it: a start goes before the note, with a header,
   * and an end after it. `running` are the crates that have data to come.
   */
  follow(
    note: Note,
    running = this.#info.crates.map(({ settings }) => settings.crate),
  ): 'subRunStart' | 'subRunEnd' | undefined {
    if (note.type === 'subRun') this.#move(note);
    else if (note.type !== 'status') return undefined;
    const { state } = this;
    if (state.crates.length === 0 || running.length === 0) return undefined;
    const places = running.map((crate) => this.placeOf(crate));
    const { subRun } = places[0]!;
    const agreed = places.every((place) => place.subRun === subRun && !place.between);
    const second = note.type === 'subRun' ? note.second : note.completeBefore;
    if (agreed && (state.place.between || state.place.subRun !== subRun)) {
      // Where crates give one name different values, the lowest crate's holds.
      const values = Object.fromEntries(places.toReversed().flatMap(({ values = {} }) => Object.entries(values)));
      state.place = { subRun, between: false, second, values };
      return 'subRunStart';
    }
    if (agreed || state.place.between) return undefined;
    state.place = { ...state.place, between: true, second };
    return 'subRunEnd';
  }

  #header(part: number): Uint32Array {
    const { crates, place } = this.state;
    const latest = (first: CrateSetup): CrateSetup =>
      crates.find(({ crate }) => crate === first.settings.crate)?.setup ?? first;
    return headerRecord({ ...this.#info, crates: this.#info.crates.map(latest) }, part, place);
  }

  #move({ crate, edge, subRun, second, values, setup }: SubRunNote): void {
    const { crates } = this.state;
    const index = crates.findIndex((other) => other.crate === crate);
    const moved = { crate, subRun, between: edge === 'end', second, values, setup: setup ?? crates[index]?.setup };
    crates[index < 0 ? crates.length : index] = moved;
  }
}
