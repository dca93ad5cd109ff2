import { ALL_CHANNELS, CHANNELS, SLOTS } from '../../common/geometry.js';
import { EventFlag, type StatusNote } from '../../common/run.js';
import type { BoardSheet } from '../../runfile/board-sheets.js';
import type { CrateAccount } from '../../runfile/account/crate-account.js';
import type { BoardView, ChannelView, CrateView } from '../view.js';
import { ChannelPicture } from './channel.js';
import { Timeline } from './timeline.js';

/** A channel's index in its crate, or -1 for a place that no crate has. */
export function cellOf(slot: number, channel: number): number {
  return slot >= 1 && slot <= SLOTS && channel >= 0 && channel < CHANNELS ? (slot - 1) * CHANNELS + channel : -1;
}

export class CratePicture {
  readonly sheets = new Map<number, BoardSheet>();
  readonly timeline: Timeline;
  /** Events by their flags. */
  readonly byFlags = new Float64Array(256);
  readonly #live: boolean;
  readonly #account: CrateAccount;
  readonly #channels: (ChannelPicture | undefined)[] = [];
  /** The worst that the status notes have said: the last one on the monitor, and all of them in a report. */
  readonly #health = new Map<number, { fifoFill: number; problems: string[] }>();
  #bufferFill: number | undefined;
  #sltFifoWords: number | undefined;
  #lost: number | undefined;

  /** `lostBefore` is unknown for a file that continues a run. */
  constructor(account: CrateAccount, live: boolean, lostBefore: number | undefined) {
    this.#live = live;
    this.#lost = lostBefore;
    this.#account = account;
    this.timeline = new Timeline(live, account);
  }

  channel(cell: number): ChannelPicture {
    return (this.#channels[cell] ??= new ChannelPicture());
  }

  addStatus(status: StatusNote): void {
    const worst = (before: number | undefined, now: number): number => (this.#live ? now : Math.max(before ?? 0, now));
    this.#bufferFill = worst(this.#bufferFill, status.bufferFill);
    if (status.sltFifoWords !== undefined) this.#sltFifoWords = worst(this.#sltFifoWords, status.sltFifoWords);
    for (const { slot, fifoFill, problems } of status.boards) {
      const before = this.#health.get(slot);
      const all = this.#live ? problems : [...new Set([...(before?.problems ?? []), ...problems])].slice(0, 20);
      this.#health.set(slot, { fifoFill: worst(before?.fifoFill, fifoFill), problems: all });
    }
    // A status tells of the second before it.
    const lost = status.lost - (this.#lost ?? status.lost);
    if (lost > 0) this.timeline.addLost(Math.max(status.second - 1, this.#account.notes.recordedStart ?? 0), lost);
    this.#lost = status.lost;
  }

  view(): CrateView {
    const account = this.#account;
    const { events, lost, lostIsLowerBound, seconds, liveSeconds } = account.totals;
    this.timeline.settle();
    const { first, last } = this.timeline;
    const boards = Array.from({ length: SLOTS }, (_, i) => this.#board(i + 1, liveSeconds)).filter((board) => !!board);
    const rates = boards.flatMap((board) => board.channels.flatMap(({ rate }) => rate ?? []));
    const withFlag = (bit: number): number => this.byFlags.reduce((sum, n, flags) => (flags & bit ? sum + n : sum), 0);
    return {
      crate: account.crate,
      second: account.status?.second ?? (last >= first ? last : null),
      duration: seconds || Math.max(0, last - first + 1),
      ...{ liveSeconds, events, lost, lostIsLowerBound },
      rate: rates.length > 0 ? rates.reduce((a, b) => a + b) : null,
      doubtful: withFlag(0xff),
      flags: Object.fromEntries(Object.entries(EventFlag).map(([name, bit]) => [name, withFlag(bit)])),
      bufferFill: this.#bufferFill,
      sltFifoWords: this.#sltFifoWords,
      deadSeconds: account.summary?.slt?.deadSeconds,
      boards,
      history: this.timeline.crateHistory(),
    };
  }

  channelView(cell: number, maxTraces: number): ChannelView {
    const channel = this.#channels[cell];
    this.timeline.settle();
    const history = this.timeline.channelHistory(cell);
    return { spectra: channel?.spectra() ?? [], traces: channel?.traces(maxTraces) ?? [], history };
  }

  #board(slot: number, liveSeconds: number | null): BoardView | undefined {
    const sheet = this.sheets.get(slot);
    const cells = ALL_CHANNELS.map((channel) => cellOf(slot, channel));
    if (!sheet && !cells.some((cell) => this.#channels[cell])) return undefined;
    return {
      slot,
      settings: sheet?.settings ?? {},
      ...this.#account.board(slot),
      ...this.#health.get(slot),
      channels: cells.map((cell, channel) => ({
        rate: this.timeline.rate(cell, liveSeconds),
        overflow: this.#channels[cell]?.overflow ?? false,
        counts: this.#channels[cell]?.entries ?? 0,
        settings: sheet?.channels[channel] ?? {},
      })),
    };
  }
}
