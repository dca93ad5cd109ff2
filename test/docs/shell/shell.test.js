// The docs' shell and Python blocks, a page at a time and in its order.
import { spawnSync } from 'node:child_process';
import { expect } from 'chai';
import { start } from '../../support/index.js';
import { natsServerPath } from '../../support/nats-server.js';
import { crateFor, deskFor } from '../desk.js';
import { pages } from '../pages.js';
import { Session } from './session.js';

/** Lines that cannot run here. Each shows as pending, with its reason. */
const LEFT_OUT = [
  [/^npm (start|test)\b/, 'it would build and test the checkout that is being tested'],
  [/^npm link\b/, "it changes the user's path"],
  [/^sudo /, 'it needs root and a real card'],
  [/^ssh /, 'it needs a second computer'],
];

const linesOf = ({ language, code }) => (language === 'sh' ? code.replaceAll('\\\n', '').trim().split('\n') : []);
const reasonFor = (line) => LEFT_OUT.find(([pattern]) => pattern.test(line))?.[1];
const python = ['/usr/bin/python3', 'python3'].find((path) => spawnSync(path, ['-c', 'import h5py']).status === 0);

describe('the commands of the docs', () => {
  for (const page of pages) {
    const blocks = page.blocks.filter(({ language }) => language === 'sh' || language === 'python');
    const lines = blocks.flatMap(linesOf);
    const mentions = (text) => lines.some((line) => line.includes(text));
    for (const line of lines.filter(reasonFor)) it(`${page.path}: ${line}: ${reasonFor(line)}`);
    if (lines.every(reasonFor) && blocks.every(({ language }) => language === 'sh')) continue;

    it(page.path, async function () {
      this.timeout(600_000);
      if (mentions('nats-server') && !natsServerPath) this.skip();
      if (blocks.some(({ language }) => language === 'python') && !python) this.skip();
      const session = new Session(await deskFor(page), crateFor(page));
      try {
        // Elsewhere a software crate stands in directly, whose virtual clock saves the waiting.
        if (mentions('readout: server')) await session.serveCrate('orca://crate1');
        if (mentions('tcp://')) await session.broadcast('tcp://orca-mac:44666', 'Run1234');
        for (const block of blocks) {
          for (const line of linesOf(block)) if (!reasonFor(line)) await session.run(line);
          if (block.language !== 'python') continue;
          const { status, stderr } = await start(python, ['-c', block.code], { cwd: session.folder }).done;
          expect([status, stderr]).to.deep.equal([0, '']);
        }
        await session.end();
      } finally {
        await session.close();
      }
    });
  }

  it('are left out only for reasons that still apply', () => {
    const lines = pages.flatMap(({ blocks }) => blocks.flatMap(linesOf));
    expect(LEFT_OUT.filter(([pattern]) => !lines.some((line) => pattern.test(line)))).to.deep.equal([]);
  });
});
