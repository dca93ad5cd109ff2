// Hits with their traces, which are read before eventFIFO4 releases their entry.
import type { Board } from '../board/board.js';
import { fifoOf, hasEvent, hitsOf, POST_TRIGGER, type CapturedHit } from '../board/capture.js';
import { Hit } from '../board/event-fifo.js';
import { Trace, TraceReader } from '../board/traces.js';

export interface HitTrace {
  /** In time order, with their flags. */
  samples: Uint16Array;
  showsTrigger: boolean;
  spansStrobe: boolean;
}

export type TracedHit = CapturedHit & { trace?: HitTrace | undefined };

/** `takeHits`, with the traces of these channels. */
export function takeTracedHits(board: Board, channels: readonly number[]): TracedHit[] {
  const [fifo, reader] = [fifoOf(board), new TraceReader(board, POST_TRIGGER)];
  const traces: (HitTrace | undefined)[] = [];
  const traceOf = (hit: Uint32Array): HitTrace | undefined => {
    const [channel, subseconds] = [hit[Hit.channel]!, hit[Hit.subseconds]!];
    if (!channels.includes(channel)) return undefined;
    reader.read(channel, hit[Hit.page]!, subseconds, new Trace());
    return {
      samples: reader.samples,
      showsTrigger: reader.showsTrigger(),
      spansStrobe: reader.spansStrobe(subseconds),
    };
  };
  fifo.begin();
  while (fifo.entries < fifo.depth && hasEvent(board)) {
    fifo.open();
    while (traces.length < fifo.count) traces.push(traceOf(fifo.hits.subarray(traces.length * Hit.words)));
    fifo.close();
  }
  board.checkPresent();
  return hitsOf(fifo).map((hit, i) => ({ ...hit, trace: traces[i] }));
}
