import { maskOf } from '../../../board/channels.js';
import { Hit } from '../../../board/event-fifo.js';
import { moveNewestLast, Trace, TraceReader } from '../../../board/traces.js';
import { ALL_CHANNELS, CHANNELS } from '../../../common/geometry.js';
import { EventFlag } from '../../../common/run.js';
import {
  DataId,
  ENERGY_WORDS,
  unpackFlags,
  WAVEFORM_HEAD_WORDS,
  WAVEFORM_WORDS,
} from '../../../runfile/orca/records.js';
import { channelOf, recordId } from '../../../runfile/orca/walk.js';
import type { RunContext } from '../../context/context.js';
import type { BoardCounts } from '../../context/counts.js';
import { EventWriter } from '../flt/event-writer.js';
import { reportOverflow } from '../flt/fifo-watch.js';
import { HitCheck } from '../flt/hit-check.js';
import { PageGuard } from '../flt/page-guard.js';
import { NO_TRIGGER, reportTraceLoss } from '../flt/trace-store.js';

/** Of a record's word 5. */
const FIFO_FULL = 1 << 23;
const FIFO_ALMOST_FULL = 1 << 22;

/** One board's energy and waveform records from a server, as hits that pass the same checks as those read here. */
export class ServedEvents {
  /** The stamp of the last sound event. */
  lastSecond = 0;
  readonly traces: boolean;
  private readonly context: RunContext;
  private readonly own: BoardCounts;
  private readonly writer: EventWriter;
  private readonly check: HitCheck;
  private readonly reader: TraceReader;
  private readonly hit = new Uint32Array(Hit.words);
  /** Holds a trace until the post-trigger time has passed in the stream, which shows pile-up. It counts in ticks. */
  private readonly guard: PageGuard | undefined;
  /** One for each hit in the guard. */
  private readonly held: (Uint8Array | undefined)[] = [];

  constructor(context: RunContext, own: BoardCounts) {
    this.context = context;
    this.own = own;
    this.traces = own.mode === 'trace';
    this.writer = new EventWriter(context, own);
    this.check = new HitCheck(context.gate, own, this.writer);
    this.reader = new TraceReader(own.board, own.settings.postTrigger);
    const store = { take: () => this.held.shift(), reportLoss: () => reportTraceLoss(context, own) };
    if (this.traces) this.guard = new PageGuard(context, own, this.writer, store);
  }

  /** Returns false, having taken nothing, if the buffer has no room. */
  take(words: Uint32Array, at: number): boolean {
    const { hit, guard, own } = this;
    if (!(guard ? guard.write() : this.context.buffer.room(ENERGY_WORDS))) return false;
    const state = words[at + 5]!;
    hit[Hit.channel] = channelOf(words[at + 1]!);
    hit[Hit.seconds] = words[at + 2]!;
    hit[Hit.subseconds] = words[at + 3]!;
    hit[Hit.channelMap] = words[at + 4]!;
    hit[Hit.precision] = (state >>> 16) & 3;
    hit[Hit.page] = (state >>> 10) & 0x3f;
    hit[Hit.flags] = unpackFlags(state);
    hit[Hit.eventId] = words[at + 6]! >>> 20;
    hit[Hit.energy] = words[at + 6]! & 0xfffff;
    if (state & FIFO_FULL) reportOverflow(this.context, own);
    const gap = this.check.follow(hit, 0);
    const sound = !(hit[Hit.flags] & EventFlag.fifoFault);
    if (sound) this.lastSecond = hit[Hit.seconds];
    if (!guard) return (this.writer.energy(hit, 0), true);

    const waveform = recordId(words[at]!) === DataId.waveform;
    if (!waveform) hit[Hit.flags] |= EventFlag.traceLost;
    this.held.push(waveform ? this.traceOf(words.subarray(at, at + WAVEFORM_WORDS)) : undefined);
    const time = sound ? this.context.gate.ticksIntoRun(hit[Hit.seconds], hit[Hit.subseconds]) : -Infinity;
    guard.admit(hit, 0, time, time + own.settings.postTrigger + 1, gap);
    // Only stamps that stand still can put more than a FIFO's worth into one post-trigger time.
    if (this.held.length > own.settings.fifoDepth * CHANNELS) guard.doubtAll();
    return true;
  }

  /** Writes the held events from before `second`. Returns false if the buffer has no room for all. */
  release(second: number): boolean {
    this.guard?.judgeUpTo(this.context.gate.ticksIntoRun(second, this.own.settings.postTrigger));
    return this.guard?.write() ?? true;
  }

  finish(): void {
    const { present, settings } = this.own;
    if (present) this.check.finish(maskOf(ALL_CHANNELS.filter((channel) => settings.channels[channel]!.enabled)));
  }

  abandon(): void {
    this.guard?.doubtAll();
    if (this.guard?.write() === false) this.guard.discard();
  }

  /** The samples in time order. Adds to the hit's flags. */
  private traceOf(record: Uint32Array): Uint8Array {
    const { hit, reader } = this;
    const { words, samples, bytes } = new Trace();
    words.set(record.subarray(WAVEFORM_HEAD_WORDS));
    if ((record[7]! >>> 8) & 1) moveNewestLast(samples);
    reader.samples = samples;
    if (reader.spansStrobe(hit[Hit.subseconds]!)) hit[Hit.flags]! |= EventFlag.spansStrobe;
    else if (!reader.showsTrigger()) hit[Hit.flags]! |= NO_TRIGGER;
    // That is all that a record tells of the backlog behind it, which may have overwritten its page.
    if (record[5]! & (FIFO_FULL | FIFO_ALMOST_FULL)) hit[Hit.flags]! |= EventFlag.pageUncertain;
    return bytes;
  }
}
