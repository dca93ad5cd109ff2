// An ESLint rule: imports point one way, between folders and between files. Imports of types and `import()` count.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';

const IMPORT = /(?:\bfrom |^import |\bimport\(\s*)'(\.[^']*)\.js'/gm;

function importsOf(file, text = existsSync(file) ? readFileSync(file, 'utf8') : '') {
  return [...text.matchAll(IMPORT)].map((match) => ({ file: join(dirname(file), `${match[1]}.ts`), at: match.index }));
}

/** The files through which `from` leads to `to`, if it does. */
function route(from, to, seen) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const { file } of importsOf(from)) {
    const rest = route(file, to, seen);
    if (rest) return [from, ...rest];
  }
}

/** `layers` says what each folder or file under `root` may import besides itself. */
export function oneWayImports(root, layers) {
  const name = (file) => relative(root, file);
  const layerOf = (file) => Object.keys(layers).find((layer) => `${name(file)}/`.startsWith(`${layer}/`));
  const create = (context) => ({
    Program() {
      const { filename, sourceCode } = context;
      const say = (at, message) => context.report({ loc: sourceCode.getLocFromIndex(at), message });
      const own = layerOf(filename);
      if (!own) return say(0, `${name(filename)} is in no layer. Give it one in eslint.config.js.`);
      const seen = new Set();
      for (const { file, at } of importsOf(filename, sourceCode.text)) {
        if (![own, ...layers[own]].includes(layerOf(file))) {
          say(at, `${own} may import only: ${layers[own].join(', ') || 'itself'}.`);
        }
        const circle = route(file, filename, seen);
        if (circle) say(at, `An import circle: ${[filename, ...circle].map(name).join(' > ')}.`);
      }
    },
  });
  return { create };
}
