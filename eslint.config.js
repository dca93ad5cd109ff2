import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// What each folder of lib/ may import besides itself and data/. See docs/architecture.md.
const below = {
  data: [],
  formats: [],
  bus: ['formats'],
  registers: ['bus'],
  board: ['registers', 'bus'],
  crate: ['board', 'registers', 'bus', 'formats'],
  readout: ['crate', 'board', 'registers', 'bus', 'formats'],
  web: ['formats'],
  broker: ['formats'],
  testing: ['readout', 'crate', 'board', 'registers', 'bus', 'formats'],
  cli: ['broker', 'web', 'readout', 'crate', 'board', 'registers', 'bus', 'formats'],
};

const layerRules = Object.entries(below).map(([layer, allowed]) => {
  const banned = Object.keys(below).filter((other) => ![layer, 'data', ...allowed].includes(other));
  const path = `^(\\.\\.\\x2f)+(${banned.join('|')})\\x2f`;
  const message = `lib/${layer} may import only: ${[...allowed, 'data'].join(', ')}.`;
  return {
    files: [`lib/${layer}/**/*.ts`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex: path, message }] }],
      'no-restricted-syntax': ['error', { selector: `ImportExpression[source.value=/${path}/]`, message }],
    },
  };
});

export default [
  { ignores: ['dist', '**/build', '.cache'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**', 'examples/**/*.test.js'], languageOptions: { globals: globals.mocha } },
  ...tseslint.configs.recommended.map((config) => ({ ...config, files: ['test/**/*.ts'] })),
  ...tseslint.configs.recommendedTypeChecked.map((config) => ({ ...config, files: ['lib/**/*.ts'] })),
  {
    files: ['lib/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  ...layerRules,
];
