// A reader's working folder, with no more in it than docs/reference.md says that the snippets assume.
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { openCrate } from 'fltv4';
import { root, scratch } from '../support/index.js';
import { pageAt } from './pages.js';

const TUTORIAL = 'docs/tutorial.md';
let tutorialFolder;

/** It has the slots of `sim`, with an americium line that is cheaper to simulate. */
const CHEAP_CRATE = `sim:${join(root, 'test/docs/crate.yaml')}`;

/** The software crate that stands in for the reader's own. A fixture's scenario plays only on the bare one. */
export const crateFor = ({ blocks }) =>
  blocks.some(({ code }) => code.includes('crateFixture')) ? 'sim' : CHEAP_CRATE;

function save(folder, { file, code }) {
  mkdirSync(dirname(join(folder, file)), { recursive: true });
  writeFileSync(join(folder, file), code);
}

async function takeTutorialRun() {
  const folder = await deskFor(pageAt(TUTORIAL));
  const crate = await openCrate(CHEAP_CRATE);
  const [settings, out] = ['settings.yaml', 'run1.orca'].map((name) => join(folder, name));
  await crate.acquire({ settings, out, mode: 'trace', seconds: 1 }).wait();
  await crate.close();
  return folder;
}

/** A project that has installed the package, with the tutorial's files and those that the page says to save. */
export async function deskFor(page) {
  const folder = scratch();
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules/fltv4'));
  for (const name of ['bin', 'examples', 'node_modules/tsx']) symlinkSync(join(root, name), join(folder, name));
  if (page.path !== TUTORIAL && page.path !== 'README.md') {
    const from = await (tutorialFolder ??= takeTutorialRun());
    for (const name of ['settings.yaml', 'run1.orca']) copyFileSync(join(from, name), join(folder, name));
    copyFileSync(join(from, 'run1.orca'), join(folder, 'Run1234'));
  }
  for (const block of page.blocks) if (block.file) save(folder, block);
  return folder;
}

/**
 * Puts `crate` in place of real ones, and the test's own servers in place of the addresses that
 * `servers` maps. Text that would still reach anything else is refused.
 */
export function keepLocal(text, crate, servers = new Map()) {
  return text.replace(/\b(?:\w+:\/\/|pci:|file:)[^\s'"`]*/g, (address) => {
    if (servers.has(address)) return servers.get(address);
    if (address.startsWith('pci:') || address === 'orca://crate1') return crate;
    throw new Error(`The test has no stand-in for ${address}.`);
  });
}
