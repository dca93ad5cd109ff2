import type { Command } from 'commander';
import type { BrokerOptions } from '../../broker/address.js';
import { printJson, warn } from '../output.js';
import {
  addBrokerOptions,
  brokerAddress,
  SEND_TIMEOUT_SECONDS,
  spoolOption,
  timeoutOption,
} from '../publish-options.js';

interface Options extends BrokerOptions {
  spool: string;
  timeout: number;
  json?: boolean;
}

async function send(url: string, options: Options): Promise<void> {
  const address = await brokerAddress(url, options);
  const { sendLeftovers } = await import('../../broker/send-leftovers.js');
  const result = await sendLeftovers(address, options.spool, { timeoutSeconds: options.timeout, warn });
  for (const folder of result.busy) warn(`${folder} is left to the process that is still working on it.`);
  for (const problem of result.problems) console.error(`fltv4: ${problem}`);
  if (options.json) printJson(result);
  else console.log(result.feeds.map(({ text }) => text).join('\n') || `Nothing to send from ${options.spool}.`);
  if (!result.complete) process.exitCode = 1;
}

export function define(program: Command): void {
  const command = program
    .command('send')
    .description('send the broker what acquire --publish has left in its spool')
    .argument('<url>', 'the broker, nats://HOST:PORT, or the servers of a cluster with commas between')
    .addOption(spoolOption())
    .addOption(timeoutOption('--timeout', 'how long to wait for a broker that takes nothing', SEND_TIMEOUT_SECONDS))
    .option('--json', 'print the result as JSON');
  addBrokerOptions(command).action(send);
}
