// Writes api/report.txt: the public types, commands, flags and routes. It refuses to drop a name of that report, or of
// a release in api/. With --check, it writes nothing and also fails if the report is not current.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import { ROUTES } from '../../lib/web/server.ts';
import { PublicTypes } from './types.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const folder = join(root, 'api');

/** The command line as its own start-up builds it. @type {() => Promise<Command>} */
async function loadProgram() {
  let program;
  Command.prototype.parseAsync = async function () {
    return (program = this);
  };
  await import('../../lib/cli/main.ts');
  return program;
}

/** @type {(command: Command, path: string) => [name: string, shape: string][]} */
function linesOf(command, path) {
  const takes = ({ required, optional, variadic }) =>
    (required ? 'a value' : optional ? 'perhaps a value' : 'no value') + (variadic ? ', or several' : '');
  const withChoices = (name, shape, choices = []) => [[name, shape], ...choices.map((one) => [`${name}=${one}`, ''])];
  return [
    [path, ''],
    ...command.registeredArguments.flatMap(({ required, variadic, argChoices }, i) =>
      withChoices(`${path} (${i})`, takes({ required, optional: true, variadic }), argChoices),
    ),
    ...command.options.flatMap((option) =>
      [option.long, option.short].flatMap((flag) =>
        flag ? withChoices(`${path} ${flag}`, takes(option), option.argChoices) : [],
      ),
    ),
    ...command.commands.flatMap((sub) =>
      [sub.name(), ...sub.aliases()].flatMap((name) => linesOf(sub, `${path} ${name}`)),
    ),
  ];
}

const types = new PublicTypes(root);
const routes = Object.keys(ROUTES).map((path) => [`GET ${path}`, '']);
const api = new Map([...types.list(), ...linesOf(await loadProgram(), 'fltv4'), ...routes]);
const report = [...api.keys()]
  .sort()
  .map((name) => `${name}${api.get(name) && `\t${api.get(name)}`}\n`)
  .join('');

const problems = types.unexported().map((type) => `Export from lib/index.ts or lib/testing/index.ts: ${type}`);
for (const file of readdirSync(folder)) {
  const names = readFileSync(join(folder, file), 'utf8').match(/^[^\t\n]+/gm) ?? [];
  const gone = names.filter((name) => !api.has(name) && !types.has(name));
  const cure = file === 'report.txt' ? 'If it was never released, delete its line' : 'Bring it back';
  problems.push(...gone.map((name) => `Gone: ${name}, of api/${file}. ${cure}.`));
}
if (process.argv.includes('--check')) {
  if (readFileSync(join(folder, 'report.txt'), 'utf8') !== report)
    problems.push('api/report.txt is out of date. Run `npm run api`.');
} else if (problems.length === 0) {
  writeFileSync(join(folder, 'report.txt'), report);
}
for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
