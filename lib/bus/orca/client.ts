import { lookup } from 'node:dns/promises';
import { DeviceError, InputError, messageOf } from '../../common/errors.js';
import { fromNative, loadAddon } from '../addon.js';
import { hostClock } from '../clock.js';
import { NativeBus } from '../native-bus.js';
import type { BackendOptions } from '../bus.js';
import { DEFAULT_PORT, LAST_PORT } from './protocol.js';

const DEFAULT_TIMEOUT_SECONDS = 5;
/** A server takes a moment to notice that its last client has left, and to listen again. */
const HANDOVER_MS = 500;
const RETRY_MS = 50;
const ADVICE =
  'Start OrcaReadout or "fltv4 serve" there. OrcaReadout takes one client at a time, so disconnect ORCA first.';

interface Server {
  readonly device: string;
  readonly host: string;
  readonly port: number;
  readonly timeoutMs: number;
  readonly bigEndian: boolean;
}

export class OrcaBus extends NativeBus {
  ask(command: number, payload: Uint32Array, reply: Uint32Array): number {
    try {
      return this.calls.ask(this.handle.index, command, payload, reply);
    } catch (error) {
      throw fromNative(error);
    }
  }
}

function parse(device: string): Server {
  const refuse = (why: string): InputError =>
    new InputError(`${JSON.stringify(device)} is not a remote crate: ${why}.`);
  const url = URL.canParse(device) ? new URL(device) : undefined;
  if (!url?.hostname || url.username || url.password || url.hash || url.pathname.length > 1) {
    throw refuse('write it as orca://HOST or orca://HOST:PORT');
  }
  const port = Number(url.port || DEFAULT_PORT);
  if (port < 1 || port > LAST_PORT) throw refuse(`the port must be from 1 to ${LAST_PORT}`);
  const { timeout = DEFAULT_TIMEOUT_SECONDS, endian = 'little', ...unknown } = Object.fromEntries(url.searchParams);
  if (Object.keys(unknown).length > 0) throw refuse('the only options are timeout and endian');
  if (!(+timeout >= 0.01 && +timeout <= 600)) throw refuse('the timeout must be from 0.01 to 600 seconds');
  if (endian !== 'little' && endian !== 'big') throw refuse('endian must be little or big');
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return { device, host, port, timeoutMs: Math.round(+timeout * 1000), bigEndian: endian === 'big' };
}

async function findAddresses({ host, timeoutMs }: Server): Promise<string[]> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => (timer = setTimeout(reject, timeoutMs, new Error('no answer'))));
  try {
    const found = await Promise.race([lookup(host, { all: true }), late]);
    // The stock server listens on IPv4.
    return found.sort((a, b) => a.family - b.family).map(({ address }) => address);
  } catch (cause) {
    throw new DeviceError('missing', `Cannot find the host ${host} (${messageOf(cause)}). Check its name.`, { cause });
  } finally {
    clearTimeout(timer);
  }
}

function connect(server: Server, ip: string, writable: boolean): NativeBus | DeviceError {
  const { device, port, timeoutMs, bigEndian } = server;
  const addon = loadAddon();
  try {
    const handle = addon.connect(device, ip, port, timeoutMs, bigEndian, writable);
    const bus = new OrcaBus(handle, { device, simulated: handle.simulated, clock: hostClock });
    return writable ? bus : bus.forbidWrites();
  } catch (native) {
    const error = fromNative(native);
    if (error instanceof DeviceError && ['missing', 'lost', 'busy'].includes(error.code)) return error;
    throw error;
  }
}

export async function openOrca(device: string, { readOnly }: BackendOptions): Promise<NativeBus> {
  const server = parse(device);
  const addresses = await findAddresses(server);
  for (const end = hostClock.now() + Math.min(HANDOVER_MS, server.timeoutMs); ; await hostClock.sleep(RETRY_MS)) {
    const failures: DeviceError[] = [];
    for (const ip of addresses) {
      const result = connect(server, ip, !readOnly);
      if (result instanceof NativeBus) return result;
      failures.push(result);
    }
    if (hostClock.now() < end) continue;
    const error = failures.find(({ code }) => code !== 'missing') ?? failures[0]!;
    if (error.code === 'busy') throw error;
    // Through a tunnel, a refusal arrives as a connection that ends at once.
    const cause = error.code === 'missing' ? error.message : `${device} hung up before it answered.`;
    throw new DeviceError('missing', `${cause} ${ADVICE}`);
  }
}
