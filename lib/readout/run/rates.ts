import type { ChannelRate } from '../../board/hit-rates.js';
import type { CrateControl } from '../../crate/crate.js';
import { sumUpBySlot } from '../../settings/remarks.js';
import type { AcquireOptions } from './options.js';
import type { Run } from './run.js';

type Crate = CrateControl & { acquire(options: AcquireOptions): Run };

export interface RateTable {
  /** The crate's last second before the reading. */
  second: number;
  rates: (ChannelRate & { slot: number; gate: number })[];
}

export interface WatchOptions extends Pick<AcquireOptions, 'settings' | 'seconds' | 'takeOver'> {
  /** Write nothing: read the counters of a run that another program takes. */
  passive?: boolean | undefined;
  signal: AbortSignal;
  warn(message: string): void;
}

/** For the counters to latch after a strobe. */
const LATCH_MS = 5;

/** The latest hit rate of every channel that counts, once a second or as often as a period ends. */
export function watchRates(crate: Crate, options: WatchOptions): AsyncGenerator<RateTable> {
  return options.passive ? look(crate, options) : measure(crate, options);
}

async function* look(crate: Crate, options: WatchOptions): AsyncGenerator<RateTable> {
  const { seconds = Infinity, signal } = options;
  if (crate.slt.inhibited()) options.warn('The crate is inhibited, so its counters stand still until a run begins.');
  try {
    for (let shown = 0; shown < seconds; shown++) {
      const second = (await crate.slt.nextSecond({ signal })) - 1;
      await crate.bus.clock.sleep(LATCH_MS, signal);
      const rates = crate.boards.flatMap(({ slot, hitRates }) => {
        const gate = hitRates.period();
        return hitRates.read().map((rate) => ({ slot, gate, ...rate }));
      });
      yield { second, rates };
    }
  } catch (error) {
    if (error !== signal.reason) throw error;
  }
}

/** Takes a run for its hit rates. */
async function* measure(crate: Crate, options: WatchOptions): AsyncGenerator<RateTable> {
  const { settings, seconds, takeOver, signal } = options;
  const latest = new Map<string, RateTable['rates'][number]>();
  const table = (second: number): RateTable => ({ second, rates: [...latest.values()] });
  for await (const batch of crate.acquire({ forRates: true, settings, seconds, takeOver, signal })) {
    const warnings = batch.notes.flatMap((note) => (note.type === 'warning' ? note.message : []));
    for (const line of sumUpBySlot(warnings)) if (!line.includes('histogram')) options.warn(line);
    const { hitRates } = batch;
    for (const [i, { slot, channel, second, gate, count, rate, overflow }] of hitRates.entries()) {
      latest.set(`${slot}/${channel}`, { slot, gate, channel, count, rate, overflow });
      if (hitRates[i + 1]?.second !== second) yield table(second);
    }
  }
}
