import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import * as library from 'fltv4';
import * as testKit from 'fltv4/testing';
import { root } from '../support/index.js';
import { pageAt, pages } from './pages.js';

const links = pages.flatMap((page) =>
  page.links
    .filter((link) => !link.startsWith('https://'))
    .map((link) => {
      const [file, anchor] = link.split('#');
      return { from: page.path, link, path: file ? join(dirname(page.path), file) : page.path, anchor };
    }),
);

describe('the docs', () => {
  it('link only to files and headings that exist', () => {
    const broken = links.filter(({ path, anchor }) =>
      anchor === undefined ? !existsSync(join(root, path)) : !pageAt(path)?.anchors.includes(anchor),
    );
    expect(links.filter(({ anchor }) => anchor)).to.not.be.empty;
    expect(broken.map(({ from, link }) => `${from}: ${link}`)).to.deep.equal([]);
  });

  it('name only source files that exist', () => {
    const missing = pages.flatMap(({ path, prose }) =>
      [...prose.matchAll(/`((?:lib|native|bench|scripts|schemas|examples)\/[\w./-]*)`/g)]
        .filter(([, name]) => !existsSync(join(root, name)))
        .map(([, name]) => `${path}: ${name}`),
    );
    expect(missing).to.deep.equal([]);
  });

  it('can all be reached from the README', () => {
    // The second only leads on to its namesake among the internals.
    const reached = new Set(['README.md', 'docs/architecture.md']);
    for (const page of reached) for (const { from, path } of links) if (from === page) reached.add(path);
    expect(pages.map(({ path }) => path).filter((path) => !reached.has(path))).to.deep.equal([]);
  });

  it('have every command and export in the reference', () => {
    const report = readFileSync(join(root, 'api/report.txt'), 'utf8');
    const commands = [...report.matchAll(/^fltv4 (?:[a-z]+ )?([a-z]+)$/gm)].map(([, name]) => name);
    expect(commands).to.include.members(['acquire', 'energy']);
    const names = [...commands, ...Object.keys(library), ...Object.keys(testKit)];
    const { prose } = pageAt('docs/reference.md');
    expect(names.filter((name) => !new RegExp(`[\` ]${name}[\` (]`).test(prose))).to.deep.equal([]);
  });
});
