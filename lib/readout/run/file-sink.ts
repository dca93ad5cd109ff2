// The run file, as a sink that any thread can make.
import type { RecordSink, SinkRecipe } from '../../common/run.js';
import { RunFileWriter, type RunFileOptions } from '../../runfile/write/writer.js';

type Options = RunFileOptions & { path: string };

export type FileRecipe = SinkRecipe<{ paths: string[]; events: number }>;

/** Throws, having touched nothing, if the file cannot be written. */
export function fileRecipe(options: Options): FileRecipe {
  new RunFileWriter(options.path, options);
  return { module: import.meta.url, options };
}

export function createSink(
  options: Options,
  warn: (message: string) => void,
): RecordSink & { report(): FileRecipe['report'] } {
  const writer = new RunFileWriter(options.path, { ...options, warn });
  return Object.assign(writer, { report: () => ({ paths: writer.paths, events: writer.events }) });
}
