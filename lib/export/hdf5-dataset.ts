import type { Dataset, Group } from 'h5wasm/node';
import { ARRAYS } from './columns.js';

const TYPES = { ...ARRAYS, '<q': BigInt64Array };
type Values<Type extends keyof typeof TYPES> = InstanceType<(typeof TYPES)[Type]>;

const COLUMN_CHUNK_ROWS = 1 << 15;
const MATRIX_CHUNK_ROWS = 32;
const TEXT_CHUNK_BYTES = 1 << 18;

export function describe(dataset: Dataset, units: string, description?: string): void {
  dataset.create_attribute('units', units);
  if (description) dataset.create_attribute('description', description);
}

/**
 * A dataset that grows row by row. It holds one chunk in memory and writes whole ones, as HDF5 would otherwise read
 * each chunk back for every piece of it. A chunk in which no row was set takes no space and reads as zeros.
 */
export class GrowingDataset<Type extends keyof typeof TYPES = keyof typeof ARRAYS> {
  /** The chunk being filled. */
  readonly values: Values<Type>;
  readonly #create: (chunkRows: number) => Dataset;
  readonly #rowShape: number[];
  readonly #width: number;
  readonly #chunkRows: number;
  #dataset: Dataset | undefined;
  /** The first row of `values`, and whether any has been set. */
  #first = 0;
  #dirty = false;

  constructor(
    group: Group,
    name: string,
    [dtype, units, description]: readonly [Type, string, string],
    { width, compress = false }: { width?: number; compress?: boolean } = {},
  ) {
    this.#rowShape = width ? [width] : [];
    this.#width = width ?? 1;
    this.#chunkRows = width ? MATRIX_CHUNK_ROWS : COLUMN_CHUNK_ROWS;
    this.values = new TYPES[dtype](this.#chunkRows * this.#width) as Values<Type>;
    this.#create = (chunkRows) => {
      const [shape, maxshape, chunks] = [
        [0, ...this.#rowShape],
        [null, ...this.#rowShape],
        [chunkRows, ...this.#rowShape],
      ];
      const compression = compress ? { compression: 'gzip' as const, compression_opts: 1 } : {};
      const dataset = group.create_dataset({
        name,
        data: new TYPES[dtype](0),
        dtype,
        shape,
        maxshape,
        chunks,
        ...compression,
      });
      describe(dataset, units, description);
      return dataset;
    };
  }

  /** Where in `values` to put `row`. Rows must come in rising order, but may be left out. */
  place(row: number): number {
    if (row >= this.#first + this.#chunkRows) {
      this.#flush(this.#chunkRows);
      this.#first = row - (row % this.#chunkRows);
    }
    this.#dirty = true;
    return (row - this.#first) * this.#width;
  }

  /** Writes what is left, and gives the dataset its final length. */
  finish(rows: number): void {
    // A short table gets a short chunk, since a chunk takes its whole size on the disk.
    this.#dataset ??= this.#create(Math.max(1, Math.min(rows, this.#chunkRows)));
    this.#flush(Math.min(this.#chunkRows, rows - this.#first));
    this.#dataset.resize([rows, ...this.#rowShape]);
  }

  #flush(rows: number): void {
    if (!this.#dirty) return;
    const dataset = (this.#dataset ??= this.#create(this.#chunkRows));
    dataset.resize([this.#first + rows, ...this.#rowShape]);
    dataset.write_slice([[this.#first, this.#first + rows]], this.values.subarray(0, rows * this.#width));
    new Uint8Array(this.values.buffer).fill(0);
    this.#dirty = false;
  }
}

export function put(dataset: GrowingDataset, row: number, value: number): void {
  dataset.values[dataset.place(row)] = value;
}

/** A column of text that grows row by row, with no row left out. The library can only grow one of a fixed width. */
export class GrowingText {
  /** In bytes of UTF-8. */
  readonly width: number;
  readonly #chunkRows: number;
  readonly #dataset: Dataset;
  #waiting: string[] = [];
  #rows = 0;

  constructor(group: Group, name: string, width: number, description: string) {
    this.width = width;
    this.#chunkRows = Math.ceil(TEXT_CHUNK_BYTES / width);
    const layout = { shape: [0], maxshape: [null], chunks: [this.#chunkRows] };
    const compression = { compression: 'gzip', compression_opts: 1 } as const;
    this.#dataset = group.create_dataset({ name, data: [], dtype: `S${width}`, ...layout, ...compression });
    describe(this.#dataset, '', description);
  }

  push(text: string): void {
    if (this.#waiting.push(text) === this.#chunkRows) this.finish();
  }

  finish(): void {
    const first = this.#rows;
    if (this.#waiting.length === 0) return;
    this.#dataset.resize([(this.#rows += this.#waiting.length)]);
    this.#dataset.write_slice([[first, this.#rows]], this.#waiting);
    this.#waiting = [];
  }
}
