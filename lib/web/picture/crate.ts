import { ALL_CHANNELS, CHANNELS, SLOTS } from '../../common/geometry.js';
import { EventFlag, type StatusNote } from '../../common/run.js';
import type { BoardSheet } from '../../runfile/board-sheets.js';
import type { CrateAccount } from '../../runfile/account/crate-account.js';
import type { ChannelLabel, Labels } from '../../runfile/labels.js';
import type { BoardView, ChannelView, CrateView, Place, Settings } from '../view.js';
import { ChannelPicture } from './channel.js';
import { Timeline, type Counted } from './timeline.js';

/** A channel as the views of whole detectors need it. */
export interface ChannelEntry extends Place, Pick<ChannelLabel, 'segment' | 'group'> {
  enabled: boolean;
  picture: ChannelPicture;
  count: (window: number) => Counted;
}

function changedKeys(before: Settings = {}, now: Settings = {}): string[] {
  return Object.keys({ ...before, ...now }).filter((key) => before[key] !== now[key]);
}

/** A channel's index in its crate, or -1 for a place that no crate has. */
export function cellOf(slot: number, channel: number): number {
  return slot >= 1 && slot <= SLOTS && channel >= 0 && channel < CHANNELS ? (slot - 1) * CHANNELS + channel : -1;
}

export class CratePicture {
  readonly timeline: Timeline;
  /** Events by their flags. */
  readonly byFlags = new Float64Array(256);
  /** The latest settings. */
  readonly #sheets = new Map<number, BoardSheet>();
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

  /** Gives the channels of a board the settings of the data that follows. */
  configure(sheet: BoardSheet, labels: Labels, subRun: number): void {
    const { crate, slot } = sheet;
    for (const channel of ALL_CHANNELS) {
      this.channel(cellOf(slot, channel)).configure(sheet, channel, labels.at(crate, slot, channel), subRun);
    }
  }

  /** Makes these the settings on show, and returns the names of those that have changed. */
  show(sheet: BoardSheet): string[] {
    const before = this.#sheets.get(sheet.slot) ?? sheet;
    this.#sheets.set(sheet.slot, sheet);
    const ofChannels = sheet.channels.flatMap((now, channel) => changedKeys(before.channels[channel], now));
    return [...changedKeys(before.settings, sheet.settings), ...ofChannels];
  }

  entries(labels: Labels): ChannelEntry[] {
    const { crate, totals } = this.#account;
    return [...this.#sheets.values()].flatMap(({ slot, settings, channels }) =>
      ALL_CHANNELS.map((channel) => {
        const cell = cellOf(slot, channel);
        const { segment, group } = labels.at(crate, slot, channel);
        const givesEvents = settings.mode !== 'histogram';
        return {
          ...{ crate, slot, channel, segment, group },
          enabled: channels[channel]?.enabled !== false,
          picture: this.channel(cell),
          count: (window) => this.timeline.count(cell, window, totals.liveSeconds, givesEvents),
        };
      }),
    );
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
    // A pause brings no data, yet the plots go on through it.
    if (status.live === false && status.liveSeconds) this.timeline.bins.at(status.second - 1);
  }

  view(): CrateView {
    const account = this.#account;
    const { events, lost, lostIsLowerBound, seconds, liveSeconds } = account.totals;
    this.timeline.settle();
    const { first, last } = this.timeline.bins;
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
      paused: account.status?.live === false && Boolean(seconds) && !account.summary,
      boards,
      history: this.timeline.crateHistory(),
    };
  }

  channelView(cell: number, maxTraces: number): ChannelView {
    const channel = this.#channels[cell];
    this.timeline.settle();
    const history = this.timeline.channelHistory(cell);
    return {
      spectra: channel?.spectra() ?? [],
      earlier: channel?.earlier,
      traces: channel?.traces(maxTraces) ?? [],
      history,
    };
  }

  #board(slot: number, liveSeconds: number | null): BoardView | undefined {
    const sheet = this.#sheets.get(slot);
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
