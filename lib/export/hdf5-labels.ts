import type { Group } from 'h5wasm/node';
import { InputError } from '../common/errors.js';
import type { BatchContext } from '../runfile/context.js';
import { Labels } from '../runfile/labels.js';
import { BETWEEN_SUB_RUNS, KEV, SEGMENT, SUB_RUN, type Column } from './columns.js';
import { GrowingDataset, GrowingText, put } from './hdf5-dataset.js';

/** For the names that later sub-runs may bring. */
const SPARE_BYTES = 24;

/** The datasets that every table has besides its own. Those of the channel are made once the settings give them. */
export class LabelColumns {
  readonly #parent: Group;
  readonly #subRun: GrowingDataset;
  readonly #between: GrowingDataset;
  #segment: GrowingDataset | undefined;
  #group: GrowingText | undefined;
  #keV: GrowingDataset | undefined;
  #context: BatchContext | undefined;
  #labels!: Labels;
  #rows = 0;

  constructor(parent: Group) {
    this.#parent = parent;
    this.#subRun = new GrowingDataset(parent, 'subRun', SUB_RUN);
    this.#between = new GrowingDataset(parent, 'betweenSubRuns', BETWEEN_SUB_RUNS);
  }

  /** Only an event has an `energy`. */
  add(context: BatchContext, crate: number, slot: number, channel: number, energy?: number): void {
    if (context !== this.#context) this.#adopt(context, energy !== undefined);
    const { segment = -1, group = '', toKeV } = this.#labels.at(crate, slot, channel);
    const row = this.#rows++;
    put(this.#subRun, row, context.subRun);
    if (context.betweenSubRuns) put(this.#between, row, 1);
    if (this.#segment) put(this.#segment, row, segment);
    if (this.#keV) put(this.#keV, row, toKeV?.(energy!) ?? NaN);
    this.#group?.push(group);
  }

  finish(): void {
    for (const dataset of [this.#subRun, this.#between, this.#segment, this.#keV]) dataset?.finish(this.#rows);
    this.#group?.finish();
  }

  #adopt(context: BatchContext, hasEnergy: boolean): void {
    const labels = Labels.of(context.sheets);
    this.#context = context;
    if (labels === this.#labels) return;
    this.#labels = labels;
    if (labels.has('segment')) this.#segment ??= this.#begin('segment', SEGMENT, -1);
    if (hasEnergy && labels.has('toKeV')) this.#keV ??= this.#begin('keV', KEV, NaN);
    if (!labels.has('group')) return;
    const longest = Math.max(...labels.all.map(({ group = '' }) => Buffer.byteLength(group)));
    if (longest > (this.#group?.width ?? Infinity)) {
      throw new InputError(
        `Sub-run ${context.subRun} has a longer group name than HDF5 has room for by then. Export it apart, with --sub-run.`,
      );
    }
    if (this.#group) return;
    this.#group = new GrowingText(this.#parent, 'group', longest + SPARE_BYTES, "The channel's detector, or empty");
    for (let row = 0; row < this.#rows; row++) this.#group.push('');
  }

  #begin(name: string, column: Column, unknown: number): GrowingDataset {
    const dataset = new GrowingDataset(this.#parent, name, column);
    for (let row = 0; row < this.#rows; row++) put(dataset, row, unknown);
    return dataset;
  }
}
