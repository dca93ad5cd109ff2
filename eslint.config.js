import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { fileURLToPath } from 'node:url';
import { oneWayImports } from './scripts/lint-imports.js';

const files = ['common', 'yaml', 'runfile'];
const hardware = ['common', 'bus', 'registers', 'board', 'crate'];
const driver = [...files, ...hardware, 'settings'];
const readout = ['readout/context', 'readout/sources', 'readout/loop', 'readout/run'];
const openCrate = [...driver, ...readout, 'open-crate.ts'];
const tools = ['calibration', 'selftest', 'server', 'broker', 'web', 'export'];

// What each part of lib/ may import besides itself, from the bottom up. See docs/internals/architecture.md.
const layers = {
  // These need no addon.
  common: [],
  yaml: ['common'],
  runfile: ['common'],
  export: files,
  broker: files,
  web: files,

  bus: ['common', 'yaml'],
  registers: ['common', 'bus'],
  board: ['common', 'bus', 'registers'],
  crate: ['common', 'bus', 'registers', 'board'],
  settings: [...files, ...hardware],
  ...Object.fromEntries(readout.map((part, i) => [part, [...driver, ...readout.slice(0, i)]])),
  'open-crate.ts': [...driver, ...readout],

  calibration: openCrate,
  selftest: openCrate,
  server: openCrate,
  testing: [...openCrate, 'entry'],
  cli: [...openCrate, ...tools],
  entry: driver,
  'index.ts': [...openCrate, ...tools],
};
const imports = oneWayImports(fileURLToPath(new URL('lib', import.meta.url)), layers);

export default [
  { ignores: ['dist', '**/build', '.cache'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**', 'examples/**/*.test.ts'], languageOptions: { globals: globals.mocha } },
  ...tseslint.configs.recommended.map((config) => ({ ...config, files: ['{test,examples}/**/*.ts'] })),
  ...tseslint.configs.recommendedTypeChecked.map((config) => ({ ...config, files: ['lib/**/*.ts'] })),
  {
    files: ['lib/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { 'one-way-imports': imports } } },
    rules: {
      'local/one-way-imports': 'error',
      '@typescript-eslint/no-empty-object-type': ['error', { allowInterfaces: 'with-single-extends' }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
];
