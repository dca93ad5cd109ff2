import { Presets, SingleBar } from 'cli-progress';
import { standardOutlet } from '../common/open-outlet.js';

/** A bar on standard error, if that is a terminal. */
export function progressBar(format: string): SingleBar {
  // The bar moves the cursor, which `process.stderr` does not let through.
  const stream = Object.create(process.stderr, {
    write: { value: (text: string) => standardOutlet(2).write(text) },
  }) as NodeJS.WriteStream;
  // With `linewrap` the terminal's own wrapping is left alone, so a killed command does not spoil it.
  return new SingleBar({ format, stream, barsize: 24, clearOnComplete: true, linewrap: true }, Presets.shades_classic);
}
