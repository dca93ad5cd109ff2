import { expect } from 'chai';
import { root, start } from './support/index.js';

async function run(program, ...flags) {
  const { stdout, stderr } = await start(process.execPath, [...flags, '--input-type=module', '-e', program], {
    cwd: root,
  }).done;
  expect(stderr).to.equal('');
  return JSON.parse(stdout);
}

describe('importing the package', () => {
  const WHILE_OPENING = `import { createRequire } from 'node:module';
    import { InputError, loadSettings, openCrate } from 'fltv4';
    const libraries = Object.keys(createRequire(import.meta.url).cache).filter((path) => path.includes('node_modules'));
    const opening = openCrate('sim');
    await new Promise((resolve) => setTimeout(resolve, 5));
    let refused;
    try {
      loadSettings({ boards: [{ slot: 99 }] });
    } catch (error) {
      refused = error instanceof InputError;
    }
    await (await opening).close();
    console.log(JSON.stringify({ libraries, refused }));`;

  for (const flags of [[], ...(process.features.require_module ? [['--no-experimental-require-module']] : [])]) {
    it(`loads no library, and its synchronous functions work while a crate opens ${flags}`, async () => {
      expect(await run(WHILE_OPENING, ...flags)).to.deep.equal({ libraries: [], refused: true });
    });
  }
});
