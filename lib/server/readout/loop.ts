import type { Bus } from '../../bus/bus.js';
import type { ServerConfiguration } from '../../bus/orca/configuration.js';
import { DeviceError, messageOf } from '../../common/errors.js';
import { CrateControl } from '../../crate/crate.js';
import type { RunContext, Source } from '../../readout/context/context.js';
import { RecordBuffer, Ring } from '../../readout/context/record-buffer.js';
import { Pacer } from '../../readout/loop/pacer.js';
import { retireGoneBoards } from '../../readout/loop/watches.js';
import { FltSource } from '../../readout/sources/flt/source.js';
import { HistogramSource } from '../../readout/sources/histograms.js';
import { SltSource } from '../../readout/sources/slt-fifo.js';
import { BlockBuffer } from './block-buffer.js';
import { contextFor, readsSltFifo } from './context.js';
import { OrcaRecords } from './orca-records.js';

/** It is plain data, so that it can go to a worker. */
export interface Job {
  configuration: ServerConfiguration;
  /** Of a `BlockBuffer`. */
  memory: SharedArrayBuffer;
}

export type Report = { kind: 'begun' } | { kind: 'message' | 'error'; text: string; slot?: number | undefined };

/** Records only pass through this ring, on their way to the blocks. */
const RING_BYTES = 2 << 20;
const CLOCK_EVERY_MS = 10;
/** A client takes the end of a cycle to mean that all that was read has arrived, so one waits for traces being judged. */
const LONGEST_CYCLE_MS = 1000;

/** Reads the crate into the server's buffer until it is told to stop, or fails. It never throws. */
export async function readOut(
  bus: Bus,
  job: Job,
  report: (report: Report) => void,
  nap: (ms: number) => Promise<void> | void,
): Promise<void> {
  let loop: Loop | undefined;
  try {
    loop = new Loop(new CrateControl(bus), job, report);
    report({ kind: 'begun' });
    while (!loop.blocks.get('stop')) await nap(loop.step());
    loop.stop();
  } catch (error) {
    report({ kind: 'error', text: messageOf(error) });
  }
  loop?.conclude();
}

class Loop {
  readonly blocks: BlockBuffer;
  private readonly context: RunContext;
  private readonly records: OrcaRecords;
  private readonly flts: FltSource;
  private readonly histograms: HistogramSource;
  private readonly sources: Source[];
  private readonly pacer: Pacer;
  private readonly report: (report: Report) => void;
  private clockReadAt = -Infinity;
  private passedAt = -Infinity;
  private committedAt = -Infinity;

  constructor(crate: CrateControl, { configuration, memory }: Job, report: Loop['report']) {
    const ring = Ring.ofSize(RING_BYTES);
    const buffer = new RecordBuffer(ring, (chunk) => {
      this.add(this.records.convert(ring.view(chunk)));
      ring.release(chunk);
    });
    const context = (this.context = contextFor(crate, configuration, buffer));
    this.report = report;
    this.blocks = new BlockBuffer(memory);
    this.records = new OrcaRecords(context, configuration, (text, slot) => report({ kind: 'message', text, slot }));
    this.sources = [(this.flts = new FltSource(context)), (this.histograms = new HistogramSource(context))];
    if (readsSltFifo(crate, configuration)) this.sources.push(new SltSource(context));
    this.pacer = new Pacer(crate.bus.clock.now());
  }

  /** Returns for how many milliseconds there will be nothing to do. */
  step(): number {
    const { blocks } = this;
    const { clock } = this.context.crate.bus;
    const now = clock.now();
    if (now - this.clockReadAt >= CLOCK_EVERY_MS) {
      this.clockReadAt = now;
      this.readClock();
    }
    const limit = blocks.get('pollingLimit');
    const early = limit === 0 ? 0 : this.passedAt + 1000 / limit - now;
    if (early > 0) return Math.min(early, CLOCK_EVERY_MS);
    this.passedAt = now;
    const pressure = blocks.get('paused') ? 0 : this.pass();
    if (!this.flts.holdsHits || now - this.committedAt >= LONGEST_CYCLE_MS) {
      this.committedAt = now;
      blocks.commit();
    }
    return this.pacer.napAfter(now, clock.now(), pressure);
  }

  /** The FIFOs are not drained, but the histograms being filled are read. */
  stop(): void {
    this.readClock();
    if (this.flts.holdsHits) this.pass();
    this.context.gate.close();
    while (!this.histograms.drained) this.pass([this.histograms]);
  }

  /** Makes no access. */
  conclude(): void {
    this.flts.abandon();
    this.context.buffer.flush();
    for (const sum of this.records.sums()) this.add(sum);
    this.blocks.commit();
  }

  private pass(sources = this.sources): number {
    const { notes, buffer } = this.context;
    let pressure = 0;
    try {
      for (const source of sources) pressure = Math.max(pressure, source.pass());
    } catch (error) {
      const gone = retireGoneBoards(this.context, error);
      if (gone.length === 0) throw error;
      for (const { board } of gone) {
        this.report({ kind: 'error', text: `Slot ${board.slot}: the board no longer answers.`, slot: board.slot });
      }
    }
    notes.writeWarnings();
    buffer.flush();
    return pressure;
  }

  /** The clock is the client's affair, and the reading goes on whatever becomes of it. */
  private readClock(): void {
    try {
      this.context.gate.update(false);
    } catch (error) {
      if (!(error instanceof DeviceError) || error.code !== 'timeout') throw error;
      this.context.notes.warn(error.message);
    }
  }

  private add(block: Uint32Array): void {
    const first = this.blocks.get('droppedBytes') === 0;
    if (block.length === 0 || this.blocks.add(block) || !first) return;
    this.report({ kind: 'message', text: 'The buffer is full, so records are being dropped.' });
  }
}
