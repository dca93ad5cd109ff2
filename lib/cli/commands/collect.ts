import { Option, type Command } from 'commander';
import type { Address, BrokerOptions } from '../../broker/address.js';
import type { CollectResult } from '../../broker/collect/collect.js';
import { InputError } from '../../common/errors.js';
import { MAX_CRATE_NUMBER, MAX_RUN_NUMBER } from '../../readout/run/options.js';
import { integer, integers } from '../arguments.js';
import { describeLosses, figure, subRunRows } from '../inspection-text.js';
import { interruptible } from '../interrupt.js';
import { printJson, table, warn } from '../output.js';
import { addBrokerOptions, brokerAddress, timeoutOption } from '../publish-options.js';

interface Options extends BrokerOptions {
  crates?: number[];
  out?: string;
  run?: number;
  next?: boolean;
  feeds?: string[];
  list?: boolean;
  timeout: number;
  force?: boolean;
  remove?: boolean;
  json?: boolean;
}

function parseCrates(text: string): number[] {
  const crates = integers('Each crate of --crates', 0, MAX_CRATE_NUMBER)(text);
  if (new Set(crates).size < crates.length) throw new InputError('--crates names a crate twice. Name each once.');
  return crates.sort((a, b) => a - b);
}

function summarize({ file, runNumber, events, crates, complete, simulated, bySubRun }: CollectResult): string {
  const rows = crates.map((one) => {
    const state = one.state === 'cutShort' ? 'cut short' : one.state;
    return [one.crate, state, one.events, describeLosses(one), figure(one.liveSeconds)];
  });
  const subRuns = subRunRows({ bySubRun, newSettingsIn: [] });
  const remarks = `${simulated ? ' (simulated)' : ''}${complete ? '' : ', NOT complete'}`;
  return [
    `Run ${runNumber}: ${events} events in ${file}${remarks}`,
    table([['crate', 'state', 'events', 'lost', 'live seconds'], ...rows]),
    ...(subRuns.length > 0 ? ['', table(subRuns)] : []),
  ].join('\n');
}

async function list(address: Address, options: Options): Promise<void> {
  const { listRuns } = await import('../../broker/collect/list.js');
  const runs = await listRuns(address, options);
  if (options.json) return printJson(runs);
  const rows = runs.map((run) => [run.runNumber, run.began, run.crates.join(), run.state, run.feeds.join()]);
  console.log(runs.length > 0 ? table([['run', 'began', 'crates', 'state', 'feeds'], ...rows]) : 'No runs.');
}

async function run(url: string, options: Options): Promise<void> {
  const address = await brokerAddress(url, options);
  if (options.list) return list(address, options);
  const { crates, out, timeout: timeoutSeconds } = options;
  if (!crates || out === undefined) throw new InputError('Name the crates and the file: --crates 0,1 --out FILE.');
  const { collect } = await import('../../broker/collect/collect.js');
  const inform = (message: string): void => console.error(message);
  const result = await interruptible((signal) =>
    collect(address, { ...options, crates, out, timeoutSeconds, inform, warn, signal }),
  );
  if (options.json) printJson(result);
  else console.log(summarize(result));
  if (!result.complete) process.exitCode = 1;
}

export function define(program: Command): void {
  const feeds = new Option('--feeds <ids>', 'take exactly these, as --list shows them, even if collected before')
    .argParser((text) => text.split(',').map((id) => id.trim().toLowerCase()))
    .conflicts('next');
  const command = program
    .command('collect')
    .description('merge what several crates publish into one run file, in time order')
    .argument('<url>', 'the broker, nats://HOST:PORT, or the servers of a cluster with commas between')
    .option('--crates <numbers>', 'the crates of the run, such as 0,1', parseCrates)
    .option('-o, --out <file>', 'the run file; an unfinished one is continued')
    .option('--run <number>', 'take only a run with this number', integer('--run', 0, MAX_RUN_NUMBER))
    .option('--next', 'pass over the runs that the broker has already')
    .addOption(feeds)
    .addOption(new Option('--list', "show the broker's runs").conflicts(['out', 'feeds', 'next', 'remove']))
    .addOption(timeoutOption('--timeout', 'how long to wait for a silent crate or an absent broker', 60))
    .option('--force', 'replace a finished file')
    .option('--remove', "delete the run's records from the broker once the file is complete")
    .option('--json', 'print the result as JSON');
  addBrokerOptions(command).action(run);
}
