import { once } from 'node:events';
import { BlockList, type AddressInfo } from 'node:net';
import type { Command } from 'commander';
import type { Bus } from '../../bus/bus.js';
import { openBus } from '../../bus/open.js';
import { DEFAULT_PORT, LAST_PORT } from '../../bus/orca/protocol.js';
import { BUFFER_MIB, CrateServer } from '../../server/server.js';
import { InputError } from '../../common/errors.js';
import { chooseDevice } from '../../open-crate.js';
import { createDescriber } from '../../registers/describe.js';
import { roleOf } from '../../registers/roles.js';
import { integer } from '../arguments.js';
import { withDeviceOptions, type DeviceOptions } from '../device.js';
import { interruptible } from '../interrupt.js';
import { warn } from '../output.js';

interface Options extends DeviceOptions {
  host: string;
  port: number;
  buffer: number;
  json?: boolean;
}

export function isLoopback({ address, family }: AddressInfo): boolean {
  const loopback = new BlockList();
  loopback.addSubnet('127.0.0.0', 8);
  loopback.addAddress('::1', 'ipv6');
  return loopback.check(address, family === 'IPv6' ? 'ipv6' : 'ipv4');
}

async function serve(bus: Bus, { host, port, buffer, json }: Options, signal: AbortSignal): Promise<void> {
  const server = await CrateServer.listen(bus, { host, port, bufferMiB: buffer, onWarning: warn });
  const { address } = server;
  const device = `orca://${address.family === 'IPv6' ? `[${address.address}]` : address.address}:${address.port}`;
  if (!isLoopback(address)) {
    warn(
      `Anyone who can reach ${device} controls the crate: the protocol has no authentication. Prefer an SSH tunnel.`,
    );
  }
  console.error(`Serving ${bus.device}${bus.simulated ? ' (simulated)' : ''} until Ctrl-C.`);
  // On one line, so that a script can read it while the server runs.
  console.log(json ? JSON.stringify({ device, port: address.port, simulated: bus.simulated }) : device);
  if (!signal.aborted) await once(signal, 'abort');
  await server.close();
}

function parseHost(text: string): string {
  // Node would take an empty host for every interface.
  if (text.trim() === '') throw new InputError('The host is empty. Name an address, such as 127.0.0.1.');
  return text;
}

export function define(program: Command): void {
  withDeviceOptions(program.command('serve'))
    .description("offer a device to ORCA and to orca:// clients, in place of ORCA's readout server")
    .option('--host <address>', 'the address to listen on', parseHost, '127.0.0.1')
    .option(
      '--port <n>',
      'this port and the next; 0 takes a free pair',
      integer('The port', 0, LAST_PORT),
      DEFAULT_PORT,
    )
    .option(
      '--buffer <MiB>',
      "how much of a run's data may wait to be fetched; more is dropped, and counted",
      integer('The buffer', BUFFER_MIB.min, BUFFER_MIB.max),
      BUFFER_MIB.default,
    )
    .option('--json', 'print the address as JSON')
    .action(async (options: Options) => {
      const { device, log, record } = options;
      const bus = await openBus(chooseDevice(device), {
        realClock: true,
        log,
        record,
        describe: createDescriber(),
        roleOf,
      });
      try {
        await interruptible((signal) => serve(bus, options, signal), { endless: true });
      } finally {
        bus.close();
      }
    });
}
