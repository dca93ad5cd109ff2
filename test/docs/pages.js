// The README and the pages of docs/, as their code blocks, links and anchors.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/index.js';

const FENCE = /^( *)```(\w*)\n(.*?)^\1```$/gms;

function readPage(path) {
  const text = readFileSync(join(root, path), 'utf8');
  const blocks = [...text.matchAll(FENCE)].map(({ 1: indent, 2: language, 3: code, index }) => {
    const before = text.slice(0, index);
    const paragraph = before.trimEnd().split('\n\n').at(-1);
    return {
      language,
      code: code.replaceAll(new RegExp(`^${indent}`, 'gm'), ''),
      line: before.split('\n').length,
      /** The file that the paragraph before says this is. */
      file: new RegExp(`\\b[Aa]s\\s\`([\\w./-]+\\.${language})\``).exec(paragraph)?.[1],
    };
  });
  const prose = text.replace(FENCE, '');
  const links = [...prose.replace(/`[^`\n]*`/g, '').matchAll(/\]\(([^)\s]+)\)/g)].map(([, target]) => target);
  const anchors = [...prose.matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
  return { path, text, prose, blocks, links, anchors };
}

const names = readdirSync(join(root, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));

export const pages = ['README.md', ...names.sort().map((name) => `docs/${name}`)].map(readPage);

export const pageAt = (path) => pages.find((page) => page.path === path);
