// Installs the package outside the checkout, as a user would. The addon is compiled each time, so this is slow.
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { root, scratch, start } from '../support/index.js';

const TIMEOUT_MS = 400_000;

async function run(cwd, command, ...args) {
  const result = await start(command, args, { cwd, timeout: TIMEOUT_MS }).done;
  expect(result.status, `${command} ${args.join(' ')}\n${result.stderr}`).to.equal(0);
  return result.stdout;
}

async function install(source) {
  const project = scratch();
  writeFileSync(join(project, 'package.json'), '{ "name": "user", "type": "module" }');
  await run(project, 'npm', 'install', '--prefer-offline', source);
  return { project, fltv4: (...args) => run(project, join(project, 'node_modules/.bin/fltv4'), ...args) };
}

describe('the package', function () {
  this.timeout(TIMEOUT_MS);

  it('installs from a tarball, acquires, and reads its files even without the addon', async () => {
    const folder = scratch();
    await run(root, 'npm', 'pack', '--pack-destination', folder);
    const { project, fltv4 } = await install(join(folder, readdirSync(folder)[0]));
    const { events } = JSON.parse(await fltv4('acquire', '--seconds', '1', '--out', 'run.orca', '--json'));
    expect(events).to.be.above(500);
    expect(await run(project, process.execPath, 'node_modules/fltv4/examples/readout.js')).to.match(/Strongest line/);

    rmSync(join(project, 'node_modules/fltv4/build'), { recursive: true });
    await fltv4('report', 'run.orca');
    const program = `import { openRunFile } from 'fltv4';
      let events = 0;
      for await (const batch of await openRunFile('run.orca')) events += batch.length;
      console.log(events);`;
    expect(Number(await run(project, process.execPath, '--input-type=module', '-e', program))).to.equal(events);
    const { stderr } = await start(join(project, 'node_modules/.bin/fltv4'), ['info']).done;
    expect(stderr).to.match(/not built.*npm run install/);
  });

  it('installs from a git URL and acquires', async () => {
    const { fltv4 } = await install(`git+file://${root}`);
    expect(JSON.parse(await fltv4('acquire', '--seconds', '1', '--json')).events).to.be.above(500);
  });
});
