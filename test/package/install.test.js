// Installs the package outside the checkout, as a user would.
import {
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { root, scratch, start } from '../support/index.js';

const TIMEOUT_MS = 900_000;
const MAJORS = [20, 22, 24];
/** The programs are in ./user. */
const WAYS = {
  import: ['import.js'],
  require: ['require.cjs'],
  'import under tsx': ['--import=tsx', 'import.js'],
  'require under tsx': ['--import=tsx', 'require.cjs'],
  'TypeScript that tsx turns into CommonJS': ['node_modules/tsx/dist/cli.mjs', 'commonjs.cts'],
};
const INSTALL = ['install', '--prefer-offline', '--no-audit', '--no-fund'];
const PREBUILT = `node_modules/fltv4/prebuilds/linux-${process.arch}/fltv4.node`;
const MOCHA = ['node_modules/mocha/bin/mocha.js', '--import=tsx', '--reporter=json', 'violation.test.ts'];

async function runWith(env, cwd, command, ...args) {
  const result = await start(command, args, { cwd, env, timeout: TIMEOUT_MS }).done;
  expect(result.status, `${command} ${args.join(' ')}\n${result.stdout}${result.stderr}`).to.equal(0);
  return result.stdout;
}

const run = (...args) => runWith({}, ...args);

/** An environment whose PATH has Node, npm and a shell, and no compiler, make or Python. */
function withoutCompiler() {
  const PATH = scratch();
  for (const name of ['node', 'npm', 'sh']) {
    const found = process.env.PATH.split(':')
      .map((folder) => join(folder, name))
      .find(existsSync);
    symlinkSync(realpathSync(found), join(PATH, name));
  }
  return { PATH };
}

function newProject() {
  const project = scratch();
  writeFileSync(join(project, 'package.json'), '{ "name": "user", "type": "module" }');
  return project;
}

async function install(env, ...packages) {
  const project = newProject();
  await runWith(env, project, 'npm', ...INSTALL, ...packages);
  return { project, fltv4: (...args) => run(project, join(project, 'node_modules/.bin/fltv4'), ...args) };
}

/** The path of each major's `node`. They have a project of their own, so that none of them builds the addon. */
async function installNodes() {
  const project = newProject();
  // These are what npm's `node` package fetches from its install script.
  const packages = MAJORS.map((major) => `node${major}@npm:node-linux-${process.arch}@${major}`);
  await run(project, 'npm', ...INSTALL, '--no-bin-links', ...packages);
  return Object.fromEntries(MAJORS.map((major) => [major, join(project, `node_modules/node${major}/bin/node`)]));
}

/** The one installation that compiles goes on beside the other tests. */
let fromGit;
const installFromGit = () => (fromGit ??= install({}, `git+file://${root}`));

describe('the package, from a tarball', function () {
  this.timeout(TIMEOUT_MS);
  let project, fltv4, nodes, tarball;

  before(async () => {
    installFromGit().catch(() => undefined);
    const folder = scratch();
    await run(root, 'npm', 'pack', '--pack-destination', folder);
    tarball = join(folder, readdirSync(folder)[0]);
    const { devDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
    const tools = ['tsx', 'mocha', 'typescript', '@types/node', '@types/mocha'].map(
      (name) => `${name}@${devDependencies[name]}`,
    );
    [{ project, fltv4 }, nodes] = await Promise.all([install(withoutCompiler(), tarball, ...tools), installNodes()]);
    cpSync(join(root, 'test/package/user'), project, { recursive: true });
    cpSync(join(project, 'node_modules/fltv4/examples'), project, { recursive: true });
  });

  it('brings an addon that needs only an old C library, and leaves none in the checkout', async () => {
    const symbols = await run(project, 'objdump', '-T', PREBUILT);
    expect(Math.max(...symbols.match(/(?<=GLIBC_2\.)\d+/g))).to.be.at.most(18);
    expect(symbols).to.not.match(/GLIBCXX|CXXABI/);
    expect(existsSync(join(project, 'node_modules/fltv4/build'))).to.equal(false);
    expect(existsSync(join(root, 'prebuilds'))).to.equal(false);
  });

  it('works where install scripts are off, and turns to the compiler if its addon does not load', async () => {
    const env = withoutCompiler();
    const other = await install(env, '--ignore-scripts', tarball);
    expect(JSON.parse(await other.fltv4('acquire', '--seconds', '1', '--json')).events).to.be.above(500);

    writeFileSync(join(other.project, PREBUILT), 'for another machine');
    const cwd = join(other.project, 'node_modules/fltv4');
    const { status, stderr } = await start('npm', ['run', 'install'], { cwd, env }).done;
    expect(status).to.not.equal(0);
    expect(stderr).to.match(/does not load.*\nCompiling the addon[^]*gyp ERR![^]*needs g\+\+/);
  });

  for (const major of MAJORS) {
    describe(`on Node ${major}`, () => {
      for (const [way, args] of Object.entries(WAYS)) {
        it(`is loaded once by ${way}`, async () => {
          expect(JSON.parse(await run(project, nodes[major], ...args))).to.deep.equal({
            major,
            deviceError: true,
            inputError: true,
            sameAsImport: true,
            energies: [500 * 2 ** 5],
          });
        });
      }

      it('fails a test that causes a violation, under mocha and tsx', async () => {
        const { passes, failures } = JSON.parse((await start(nodes[major], MOCHA, { cwd: project }).done).stdout);
        expect(passes.map(({ title }) => title)).to.deep.equal(['has the controls']);
        expect(failures.map(({ err }) => err.message).join()).to.match(/^No real crate .*\n.*channel 31/);
      });
    });
  }

  it('refuses to test with a second copy, where Node cannot require an ES module', async () => {
    const args = ['--no-experimental-require-module', '--import=tsx', 'require.cjs'];
    expect((await start(nodes[22], args, { cwd: project }).done).stderr).to.include('fltv4 was loaded twice');
  });

  it('compiles into declarations that name its types', async () => {
    await run(
      project,
      'npx',
      'tsc',
      '--noEmit',
      'false',
      '--declaration',
      '--emitDeclarationOnly',
      '--skipLibCheck',
      'false',
    );
    expect(readFileSync(join(project, 'library.d.ts'), 'utf8')).to.include('import("fltv4").BoardHealth');
  });

  // Last, since it removes the addon.
  describe('as a command', () => {
    it('acquires, and reads its files even without the addon', async () => {
      const { events } = JSON.parse(await fltv4('acquire', '--seconds', '1', '--out', 'run.orca', '--json'));
      expect(events).to.be.above(500);
      expect(await run(project, 'npx', 'tsx', 'readout.ts')).to.match(/Strongest line/);

      rmSync(join(project, 'node_modules/fltv4/prebuilds'), { recursive: true });
      await fltv4('report', 'run.orca');
      const program = `import { openRunFile } from 'fltv4';
      let events = 0;
      for await (const batch of await openRunFile('run.orca')) events += batch.length;
      console.log(events);`;
      expect(Number(await run(project, process.execPath, '--input-type=module', '-e', program))).to.equal(events);
      const { stderr } = await start(join(project, 'node_modules/.bin/fltv4'), ['info']).done;
      expect(stderr).to.match(/not built.*npm run install/);
    });
  });
});

describe('the package, from a git URL', function () {
  this.timeout(TIMEOUT_MS);

  it('installs and acquires', async () => {
    const { project, fltv4 } = await installFromGit();
    expect(existsSync(join(project, PREBUILT))).to.equal(false);
    expect(JSON.parse(await fltv4('acquire', '--seconds', '1', '--json')).events).to.be.above(500);
  });
});
