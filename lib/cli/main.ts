import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Command, CommanderError, Option } from 'commander';
import { InputError, messageOf } from '../common/errors.js';
import { dieOf, ENDING_SIGNALS, outliveTerminal } from '../common/signals.js';
import { interruption } from './interrupt.js';
import { guardStreams, lastWords } from './streams.js';

/** Each is a file of ./commands. Only the one named is loaded, so that a register read starts fast. */
const COMMANDS = [
  'scan',
  'info',
  'registers',
  'dump',
  'read',
  'write',
  'acquire',
  'rates',
  'config',
  'calibrate',
  'selftest',
  'serve',
  'inspect',
  'convert',
  'report',
  'monitor',
  'send',
  'collect',
];

interface CommandModule {
  define(program: Command): void;
}

/** Where Node can require an ES module, that takes a quarter less time than importing it. */
async function loadCommand(name: string): Promise<CommandModule> {
  const path = `./commands/${name}.js`;
  return (process.features.require_module ? createRequire(import.meta.url)(path) : await import(path)) as CommandModule;
}

/** Options that take a list, and the other name that each has. */
const ALIASES: Record<string, string> = { slot: 'slots', slots: 'slot', segment: 'pixel' };

/** Adds them to a command and those below it. */
function addAliases(command: Command): void {
  const names = command.options.map((option) => option.name());
  for (const [name, alias] of Object.entries(ALIASES)) {
    if (!names.includes(name) || names.includes(alias)) continue;
    const events = command as Command & NodeJS.EventEmitter;
    const pass = (text: string): void => void events.emit(`option:${name}`, text);
    command.addOption(new Option(`--${alias} <list>`).hideHelp().argParser(pass));
  }
  command.commands.forEach(addAliases);
}

async function main(): Promise<void> {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const { version, description } = JSON.parse(manifest) as { version: string; description: string };
  const program = new Command('fltv4').description(description).version(version).exitOverride();
  const named = COMMANDS.filter((name) => name === process.argv[2]);
  for (const name of named.length > 0 ? named : COMMANDS) {
    (await loadCommand(name)).define(program);
  }
  addAliases(program);
  await program.parseAsync();
}

guardStreams();
outliveTerminal();
// This removes Node's own handlers, which abort the process if its terminal is gone.
for (const signal of ENDING_SIGNALS) process.on(signal, dieOf).off(signal, dieOf);

try {
  await main();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    console.error(`fltv4: ${messageOf(error)}`);
    process.exitCode = error instanceof InputError ? 2 : 1;
  }
}

const interrupted = interruption();
if (interrupted) {
  // Whoever sent the signal will not wait for a reader that has stalled.
  await lastWords();
  if (interrupted.cutShort) dieOf(interrupted.signal);
  process.exit();
}
