import type { Input } from './input.js';
import { openPlainFile } from './sources.js';

/** By their content once unpacked: 0 if equal, 1 or -1 if the first or the second only goes on longer, else undefined. */
export async function compareFiles(first: string, second: string): Promise<number | undefined> {
  const a = await openPlainFile(first);
  let b: Input | undefined;
  try {
    b = await openPlainFile(second);
    for (;;) {
      const [moreOfA, moreOfB] = [await a.fill(1), await b.fill(1)];
      if (!moreOfA || !moreOfB) return Number(moreOfA) - Number(moreOfB);
      const bytes = Math.min(a.window.length, b.window.length);
      if (a.window.compare(b.window, 0, bytes, 0, bytes) !== 0) return undefined;
      a.consume(bytes);
      b.consume(bytes);
    }
  } finally {
    a.close();
    b?.close();
  }
}
