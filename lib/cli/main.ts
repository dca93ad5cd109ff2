import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { InputError, messageOf } from '../common/errors.js';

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

async function main(): Promise<void> {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const { version, description } = JSON.parse(manifest) as { version: string; description: string };
  const program = new Command('fltv4').description(description).version(version).exitOverride();
  const named = COMMANDS.filter((name) => name === process.argv[2]);
  for (const name of named.length > 0 ? named : COMMANDS) {
    ((await import(`./commands/${name}.js`)) as CommandModule).define(program);
  }
  await program.parseAsync();
}

// A reader that has seen enough, such as `head`, is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  console.error(`fltv4: Cannot write to standard output: ${error.message}`);
  process.exitCode = 1;
});

// With the terminal or the pipe gone, a command must still get to stop the boards and close its files.
process.stderr.on('error', () => undefined);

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
