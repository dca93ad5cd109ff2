import { execFileSync } from 'node:child_process';
import { createReadStream, openSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect } from 'chai';
import { openUnblocked, Outlet } from '#lib/common/outlet.js';
import { scratch } from '../support/index.js';

describe('an outlet', () => {
  it('keeps 16 MiB for a reader that comes late, and then says how much it left out', async () => {
    const path = join(scratch(), 'pipe');
    execFileSync('mkfifo', [path]);
    let losses = 0;
    const outlet = new Outlet(openUnblocked(path), { onLoss: () => losses++ });
    const lines = Array.from({ length: 20 }, (_, i) => `${String(i).padEnd(2 ** 20 - 1)}\n`);
    for (const line of lines) outlet.write(line);
    outlet.close();
    const got = (await text(createReadStream('', { fd: openSync(path, 'r') }))).split(/ *\n/);
    expect(got.slice(0, 17)).to.eql(lines.slice(0, 17).map((line) => line.trim()));
    expect([got[17], losses]).to.eql([`[${3 * 2 ** 20} bytes are left out here, as they were not read in time.]`, 1]);
  });
});
