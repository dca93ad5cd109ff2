import { resolve } from 'node:path';
import { InputError } from '../../common/errors.js';
import { ALL_CHANNELS } from '../../common/geometry.js';
import { FAULTS, misplacedOption } from './faults.js';
import { LIMITS } from './limits.js';
import { Source, type BoardSpec, type ChannelSpec, type CrateSpec, type FaultSpec, type TrainSpec } from './native.js';
import { checkSamples, readSamples } from './samples.js';
import type { BoardScenario, ChannelScenario, FaultScenario, PulsesScenario, Scenario } from './schema.js';

type Path = readonly PropertyKey[];

/** Where a board's key stands: in the board, or in `everyBoard`. */
type PathOf = (key: keyof BoardScenario) => Path;

export interface Origin {
  /** What the paths of sample files are relative to. */
  folder: string;
  /** Names a key, to begin a sentence about it. */
  locate: (path: Path) => string;
}

const SOURCES = ['pulses', 'samples', 'hits', 'flood'] as const;
/** Pulses whose tails overlap at any moment. With more, the ADC stays at its limit and the model crawls. */
const MOST_OVERLAPPING = 100;
const SLOWEST_RATE = 1e-6;

/** Checks what the schema cannot, reads the sample files, and gives the form that the addon takes. */
export function compileScenario(scenario: Scenario, origin: Origin): CrateSpec {
  return new Compiler(origin).crate(scenario);
}

class Compiler {
  private readonly recordings = new Map<string | Uint16Array, Uint16Array>();

  constructor(private readonly origin: Origin) {}

  crate({ clock, everyBoard, boards, faults = [], ...rest }: Scenario): CrateSpec {
    const filled = boards.map((own, index) => {
      const pathOf: PathOf = (key) => (own[key] === undefined ? ['everyBoard', key] : ['boards', index, key]);
      return { board: { ...everyBoard, ...own }, pathOf };
    });
    const specs = filled.map(({ board, pathOf }, index) => {
      const repeated = boards.findIndex(({ slot }) => slot === board.slot) < index;
      if (repeated) this.refuse(['boards', index, 'slot'], `is ${board.slot} again. List each slot once.`);
      return this.board(board, pathOf);
    });
    return {
      ...rest,
      realClock: clock === 'real',
      boards: specs,
      recordings: [...this.recordings.values()],
      faults: filled.flatMap(({ board: { slot, faults: own = [] }, pathOf }) => [
        ...faults.map((fault, at) => this.fault(fault, slot, ['faults', at])),
        ...own.map((fault, at) => this.fault(fault, slot, [...pathOf('faults'), at])),
      ]),
    };
  }

  private board(board: BoardScenario, pathOf: PathOf): BoardSpec {
    const { slot, id, extras, veto, linkLossEvery, gainSpread, offsetSpread, widthSpread } = board;
    const { firmware, channelFirmware = firmware, everyChannel = {}, connected = ALL_CHANNELS.length } = board;
    const wiring = board.wiring === 'blocks' ? ALL_CHANNELS : board.wiring === 'scattered' ? undefined : board.wiring;
    if (wiring && new Set(wiring).size < wiring.length) this.refuse(pathOf('wiring'), 'must name each output once.');
    const fallback = this.channel(everyChannel, pathOf('everyChannel'));
    const channels = ALL_CHANNELS.map((number) => {
      const [own, rateFactor] = [board.channels?.[number], board.rateFactors?.[number]];
      if (own) return this.channel(own, [...pathOf('channels'), String(number)], rateFactor);
      if (number >= connected) return { source: Source.quiet };
      return rateFactor === undefined ? fallback : this.channel(everyChannel, pathOf('everyChannel'), rateFactor);
    });
    const [version, channelVersion] = [firmware, channelFirmware].map(versionOf);
    const spreads = { gainSpread, offsetSpread, widthSpread };
    return { slot, id, extras, veto, linkLossEvery, ...spreads, version, channelVersion, wiring, channels };
  }

  private channel(channel: ChannelScenario, path: Path, rateFactor = 1): ChannelSpec {
    const { pulses, samples, hits, noise, gainFactor, baselineShift } = channel;
    const given = SOURCES.filter((source) => channel[source]);
    if (given.length > 1) this.refuse(path, `has ${given.join(' and ')}. A channel takes one source.`);
    const spec: ChannelSpec = { source: Source[given[0] ?? 'quiet'], noise, gainFactor, baselineShift };
    if (samples) {
      if (noise) this.refuse([...path, 'noise'], 'has no effect on recorded samples. Remove it.');
      spec.recording = this.recording(samples, [...path, 'samples']);
    }
    if (hits) spec.train = this.train(hits, [...path, 'hits'], rateFactor);
    if (pulses) {
      spec.train = this.train(pulses, [...path, 'pulses'], rateFactor);
      const { rate } = spec.train;
      const { rise = 100e-9, flat = 0, decay = Math.min(100e-6, 0.5 / rate) } = pulses;
      if (rate * (rise + flat + decay) > MOST_OVERLAPPING) {
        this.refuse([...path, 'pulses'], `pile up more than ${MOST_OVERLAPPING} deep. Shorten the decay, or use hits.`);
      }
      spec.shape = { rise, flat, decay };
    }
    return spec;
  }

  private train(source: PulsesScenario, path: Path, rateFactor: number): TrainSpec {
    const { periodic, phase, height, spread = 0, spectrum, countsPerKeV: scale = 1 } = source;
    if ((height === undefined) === (spectrum === undefined)) this.refuse(path, 'needs either height or spectrum.');
    const parts = spectrum ?? [{ height: height! }];
    const byPart = source.rate === undefined;
    if (parts.some((part) => (byPart ? part.rate === undefined || part.weight : part.rate !== undefined))) {
      this.refuse(path, 'needs either a rate, or one in each part of its spectrum in place of a weight.');
    }
    const rate = rateFactor * (source.rate ?? parts.reduce((sum, part) => sum + part.rate!, 0));
    if (rate > 0 && !(rate >= SLOWEST_RATE && rate <= LIMITS.rate[1])) {
      this.refuse([...path, 'rate'], `must be 0, or from ${SLOWEST_RATE} to ${LIMITS.rate[1]} in all, not ${rate}.`);
    }
    const bands = parts.map((part) => {
      const [low, high] = [scale * part.height, scale * (part.upTo ?? part.height)];
      if (Math.max(low, high) > LIMITS.height[1]) {
        this.refuse([...path, 'countsPerKeV'], `makes a height of more than ${LIMITS.height[1]} ADC counts.`);
      }
      return { low, high, spread: scale * (part.spread ?? spread), weight: part.rate ?? part.weight };
    });
    return { rate, periodic, phase, spectrum: bands };
  }

  private fault(fault: FaultScenario, slot: number, path: Path): FaultSpec {
    const { name, ...options } = typeof fault === 'string' ? { name: fault } : fault;
    const misplaced = misplacedOption(name, options);
    if (misplaced) this.refuse([...path, misplaced], `does not apply to ${name}. Remove it.`);
    return { ...options, kind: FAULTS.indexOf(name), slot };
  }

  private recording(samples: string | Uint16Array, path: Path): number {
    const key = typeof samples === 'string' ? resolve(this.origin.folder, samples) : samples;
    if (!this.recordings.has(key)) {
      const where = this.origin.locate(path);
      this.recordings.set(key, typeof key === 'string' ? readSamples(where, key) : checkSamples(where, key));
    }
    return [...this.recordings.keys()].indexOf(key);
  }

  private refuse(path: Path, problem: string): never {
    throw new InputError(`${this.origin.locate(path)} ${problem}`);
  }
}

function versionOf(firmware: string | undefined): number | undefined {
  if (firmware === undefined) return undefined;
  const [project, document, version, revision] = firmware.split('.').map(Number) as [number, number, number, number];
  return ((project << 28) | (document << 16) | (version << 8) | revision) >>> 0;
}
