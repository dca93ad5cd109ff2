// The options of the commands that talk to a broker. The client is loaded only when one is used.
import { Option, type Command } from 'commander';
import type { Address, BrokerOptions } from '../broker/address.js';
import type { PublishReport } from '../broker/publisher.js';
import type { SinkRecipe } from '../common/run.js';
import { integer } from './arguments.js';
import { warn } from './output.js';

export type { PublishReport };

export interface PublishOptions extends BrokerOptions {
  publish?: string;
  spool?: string;
  publishTimeout?: number;
}

const DEFAULT_SPOOL = 'fltv4-spool';
export const SEND_TIMEOUT_SECONDS = 10;

export function spoolOption(): Option {
  return new Option('--spool <folder>', 'where records wait for the broker').env('FLTV4_SPOOL').default(DEFAULT_SPOOL);
}

export function timeoutOption(name: string, description: string, seconds: number): Option {
  return new Option(`${name} <seconds>`, description).argParser(integer(name, 1, 1_000_000)).default(seconds);
}

/** A password or token has no option, since other users can read a command line. */
export function addBrokerOptions(command: Command): Command {
  return command
    .option('--stream <name>', 'the JetStream stream, one for each experiment on a broker (default: fltv4)')
    .option('--creds <file>', 'NATS credentials; or set FLTV4_NATS_USER and FLTV4_NATS_PASSWORD, or FLTV4_NATS_TOKEN')
    .option('--nkey <file>', 'NATS key seed')
    .option('--tls-ca <file>', "certificate of the authority that signed the broker's")
    .option('--tls-cert <file>', 'client certificate')
    .option('--tls-key <file>', 'key of the client certificate');
}

export function addPublishOptions(command: Command): Command {
  const patience = 'after the run, how long to wait for a broker that takes nothing';
  command
    .option('--publish <url>', 'also send the run to a NATS broker, nats://HOST:PORT')
    .addOption(spoolOption())
    .addOption(timeoutOption('--publish-timeout', patience, SEND_TIMEOUT_SECONDS));
  return addBrokerOptions(command);
}

export async function brokerAddress(url: string, options: BrokerOptions): Promise<Address> {
  const { resolveAddress } = await import('../broker/address.js');
  const { FLTV4_NATS_USER: user, FLTV4_NATS_PASSWORD: password, FLTV4_NATS_TOKEN: token } = process.env;
  return resolveAddress(url, { user, password, token, ...options });
}

/** The sink for `--publish`, or undefined without it. */
export async function publishRecipe(options: PublishOptions): Promise<SinkRecipe<PublishReport> | undefined> {
  const { publish, spool = DEFAULT_SPOOL, publishTimeout = SEND_TIMEOUT_SECONDS } = options;
  if (publish === undefined) return undefined;
  const address = await brokerAddress(publish, options);
  const { publisherRecipe } = await import('../broker/publisher.js');
  return {
    ...publisherRecipe({ address, spool, timeoutSeconds: publishTimeout, cwd: process.cwd() }),
    onWarning: warn,
  };
}
