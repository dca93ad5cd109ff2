// The docs' programs and input files. Their shell and Python blocks take longer: see shell/.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { transform } from 'esbuild';
import { loadSettings, openCrate } from 'fltv4';
import { controlsOf } from '#lib/testing/software.js';
import { crateFor, deskFor, keepLocal } from './desk.js';
import { pages } from './pages.js';

const NOT_RUN_HERE = {
  sh: 'shell/shell.test.js runs it',
  python: 'shell/shell.test.js runs it',
  text: 'It is output or a diagram',
  udev: 'It needs root and a real card',
};

/** Calls `work` while `object` has other values. */
async function whileSet(object, values, work) {
  const earlier = Object.keys(values).map((key) => [key, object[key]]);
  Object.assign(object, values);
  try {
    return await work();
  } finally {
    for (const [key, value] of earlier) {
      if (value === undefined) delete object[key];
      else object[key] = value;
    }
  }
}

async function runProgram({ language, code, line }, folder, page) {
  const device = crateFor(page);
  const path = join(folder, `line-${line}.js`);
  writeFileSync(path, keepLocal((await transform(code, { loader: language })).code, device));
  const crate = await openCrate(device);
  const sim = controlsOf(crate);
  const tests = [];
  const quiet = Object.fromEntries(['log', 'table', 'warn', 'error'].map((name) => [name, () => {}]));
  const givens = { crate, board: crate.board(1), console: quiet, it: (title, test) => tests.push(test) };
  const home = process.cwd();
  process.chdir(folder);
  try {
    await whileSet(process.env, { FLTV4_DEVICE: device }, () =>
      whileSet(globalThis, givens, async () => {
        await import(pathToFileURL(path));
        for (const test of tests) await test();
      }),
    );
  } finally {
    process.chdir(home);
    await crate.close();
  }
  expect(sim.violations()).to.deep.equal([]);
}

async function loadYaml({ code, line, file }, folder, page) {
  const path = join(folder, `line-${line}.yaml`);
  writeFileSync(path, code);
  const isScenario = page.path.endsWith('software-crate.md') || file?.includes('scenario');
  if (isScenario) await (await openCrate(`sim:${path}`)).close();
  else expect(loadSettings(path).boards).to.not.be.empty;
}

function loadTable({ code, line }, folder) {
  const table = join(folder, `line-${line}.csv`);
  writeFileSync(table, code);
  expect(loadSettings({ table }).boards).to.not.be.empty;
}

const RUNNERS = { js: runProgram, ts: runProgram, yaml: loadYaml, csv: loadTable };

describe('a snippet of the docs runs as written', () => {
  for (const page of pages) {
    let folder;
    for (const block of page.blocks.filter(({ language }) => !NOT_RUN_HERE[language])) {
      it(`${page.path}:${block.line}`, async () => {
        expect(RUNNERS, 'the known languages').to.have.property(block.language);
        await RUNNERS[block.language](block, (folder ??= await deskFor(page)), page);
      });
    }
  }

  it('but never on a card or a host that it names', () => {
    expect(keepLocal("'pci:0000:03:00.0' orca://crate1", 'sim')).to.equal("'sim' sim");
    for (const text of ['orca://127.0.0.1', 'tcp://mac:44666', 'file:/dev/uio0']) {
      expect(() => keepLocal(text, 'sim')).to.throw('no stand-in');
    }
  });
});
