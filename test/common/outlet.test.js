import { execFileSync } from 'node:child_process';
import { createReadStream, openSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect } from 'chai';
import { openUnblocked } from '#lib/common/open-outlet.js';
import { Outlet } from '#lib/common/outlet.js';
import { scratch } from '../support/index.js';

describe('an outlet', () => {
  it('keeps 16 MiB of a log and the result for a reader that comes late, and says how much it left out', async () => {
    const path = join(scratch(), 'pipe');
    execFileSync('mkfifo', [path]);
    let losses = 0;
    const outlet = new Outlet(openUnblocked(path), { onLoss: () => losses++ });
    const lines = Array.from({ length: 20 }, (_, i) => `${String(i).padEnd(2 ** 20 - 1)}\n`);
    for (const line of lines) outlet.offer(line);
    outlet.write('the result\n');
    outlet.close();
    const got = (await text(createReadStream('', { fd: openSync(path, 'r') }))).split(/ *\n/);
    expect(got.slice(0, 17)).to.eql(lines.slice(0, 17).map((line) => line.trim()));
    expect([got[17], got[18], losses]).to.eql([
      'the result',
      `[${3 * 2 ** 20} bytes are left out above, as they were not read in time.]`,
      1,
    ]);
  });
});
