import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { oneWayImports } from '../scripts/lint-imports.js';

/** What the rule says of the first of these files. */
function lint(texts) {
  const root = mkdtempSync(join(tmpdir(), 'fltv4-lint-'));
  const messages = [];
  for (const [name, text] of Object.entries(texts)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  }
  const [name, text] = Object.entries(texts)[0];
  const sourceCode = { text, getLocFromIndex: () => ({}) };
  const context = { filename: join(root, name), sourceCode, report: ({ message }) => messages.push(message) };
  oneWayImports(root, { low: [], high: ['low'] })
    .create(context)
    .Program();
  rmSync(root, { recursive: true });
  return messages;
}

describe('the lint rule for imports', () => {
  it('lets imports point down, and refuses one that points up', () => {
    expect(lint({ 'high/a.ts': "import { b } from '../low/b.js';" })).to.eql([]);
    expect(lint({ 'low/b.ts': "await import('../high/a.js');" })).to.eql(['low may import only: itself.']);
  });

  it('finds a circle through types and re-exports', () => {
    const found = lint({
      'low/a.ts': "import type { B } from './b.js';",
      'low/b.ts': "export type {\n  B,\n} from './c.js';",
      'low/c.ts': "import './a.js';",
    });
    expect(found).to.eql(['An import circle: low/a.ts > low/b.ts > low/c.ts > low/a.ts.']);
  });

  it('refuses a folder that has no layer', () => {
    expect(lint({ 'lower/a.ts': '' })[0]).to.include('is in no layer');
  });
});
