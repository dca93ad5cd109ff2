import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { listRecording } from '../bus/recording/listing.js';
import { createDescriber } from '../registers/describe.js';

/** Prints a recording as fast as standard output takes it. */
export async function printRecording(path: string, json?: boolean): Promise<void> {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const lines = Readable.from(listRecording(path, createDescriber, json));
  try {
    await pipeline(
      lines.map((line: string) => `${line.replace(/\p{Cc}/gu, escape)}\n`),
      process.stdout,
      { end: false },
    );
  } catch (error) {
    // The handler on standard output has said what there is to say.
    if ((error as NodeJS.ErrnoException).syscall !== 'write') throw error;
  }
}
