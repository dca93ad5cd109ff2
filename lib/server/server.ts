import { once } from 'node:events';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { DeviceError, InputError, messageOf } from '../common/errors.js';
import type { Bus } from '../bus/bus.js';
import { Claim } from './claim.js';
import { Link } from './link.js';
import { ProtocolError } from './packets.js';
import { Command, DEFAULT_PORT, Header, LAST_PORT } from '../bus/orca/protocol.js';
import { RunService } from './run-service.js';
import { Service } from './service.js';

/** On each port. One more displaces the longest idle, so that forgotten connections cannot shut others out. */
const MAX_CONNECTIONS = 64;
const STALL_MS = 10_000;
const KEEP_ALIVE_MS = 10_000;
const PAIR_ATTEMPTS = 50;
/** The default is the stock server's. */
export const BUFFER_MIB = { min: 1, max: 2048, default: 256 };

export interface ServeOptions {
  readonly host?: string;
  /** 0 takes a free pair of ports. */
  readonly port?: number;
  /** The time in which a client must finish a packet, and for which a silent writer keeps its claim. */
  readonly stallMs?: number;
  /** Of the buffer that holds a run's records until they are fetched. */
  readonly bufferMiB?: number;
  readonly onWarning?: (message: string) => void;
}

function explainListening(error: unknown, host: string, port: number): Error {
  const { code } = error as NodeJS.ErrnoException;
  if (code === 'EADDRINUSE') {
    return new DeviceError('busy', `Port ${port} or ${port + 1} of ${host} is in use. Choose another with --port.`);
  }
  return new InputError(`Cannot listen on ${host}, port ${port} (${messageOf(error)}). Check --host and --port.`);
}

/** Offers a bus over ORCA's crate protocol. */
export class CrateServer {
  private readonly claim: Claim;
  private readonly runs: RunService;
  private readonly service: Service;
  private readonly options: ServeOptions;
  private readonly commands: Server;
  private readonly interrupts: Server;
  /** Each in the order of last use. */
  private readonly clients = new Map<Socket, Link | undefined>();
  private readonly bystanders = new Map<Socket, undefined>();

  private constructor(bus: Bus, options: ServeOptions) {
    this.claim = new Claim(options.stallMs ?? STALL_MS);
    const bufferBytes = (options.bufferMiB ?? BUFFER_MIB.default) * 2 ** 20;
    this.runs = new RunService(bus, this.claim, bufferBytes, (message) => options.onWarning?.(message));
    this.service = new Service(bus, this.claim, this.runs);
    this.options = options;
    // Keep-alive ends the connections of a computer that has vanished.
    const tcp = { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
    this.commands = createServer({ ...tcp, allowHalfOpen: true }, (socket) => void this.serve(socket));
    // Nothing travels on the interrupt channel, but every client opens it.
    this.interrupts = createServer(tcp, (socket) => this.admit(this.bystanders, socket.resume(), undefined));
  }

  static async listen(bus: Bus, options: ServeOptions = {}): Promise<CrateServer> {
    const { host = '127.0.0.1', port = DEFAULT_PORT } = options;
    for (let attempt = 1; ; attempt++) {
      const server = new CrateServer(bus, options);
      try {
        return await server.bind(host, port);
      } catch (error) {
        const secondPortFailed = server.commands.listening;
        await server.close();
        if (port !== 0 || !secondPortFailed || attempt === PAIR_ATTEMPTS) throw explainListening(error, host, port);
      }
    }
  }

  get address(): AddressInfo {
    return this.commands.address() as AddressInfo;
  }

  /** Stops a client's run, and leaves the bus open. */
  close(): Promise<void> {
    this.commands.close();
    this.interrupts.close();
    for (const socket of [...this.clients.keys(), ...this.bystanders.keys()]) socket.destroy();
    return this.runs.leave();
  }

  private async bind(host: string, port: number): Promise<this> {
    await once(this.commands.listen(port, host), 'listening');
    if (this.address.port > LAST_PORT) throw new Error('there is no port after it');
    await once(this.interrupts.listen(this.address.port + 1, this.address.address), 'listening');
    for (const server of [this.commands, this.interrupts]) {
      server.on('error', (error) => this.options.onWarning?.(`Cannot accept a client: ${error.message}.`));
    }
    return this;
  }

  private admit<T extends Link | undefined>(group: Map<Socket, T>, socket: Socket, link: T): void {
    if (group.size >= MAX_CONNECTIONS) {
      const [idlest] = [...group].find(([, other]) => !other || other !== this.claim.holder)!;
      group.delete(idlest);
      idlest.destroy(new ProtocolError(`it was the longest idle of ${MAX_CONNECTIONS} clients`));
    }
    group.set(socket, link);
    socket.on('error', () => socket.destroy()).on('close', () => group.delete(socket));
  }

  private async serve(socket: Socket): Promise<void> {
    const link = new Link(socket, this.options.stallMs ?? STALL_MS);
    const gone = new AbortController();
    this.admit(this.clients, socket, link);
    socket.on('close', () => gone.abort());
    let reason: unknown;
    try {
      for await (const request of link.packets()) {
        // One client must not end the server for all.
        if (request[Header.command] === Command.endServer || socket.destroyed) break;
        if (this.clients.delete(socket)) this.clients.set(socket, link);
        const reply = await this.service.answer(request, link, gone.signal);
        if (reply) await link.send(reply);
        // A client that sends without pause must not starve the others.
        await setImmediate();
      }
    } catch (error) {
      reason = error;
    } finally {
      reason = socket.errored instanceof ProtocolError ? socket.errored : reason;
      if (reason instanceof ProtocolError) this.options.onWarning?.(`Dropped ${link.peer}: ${reason.message}.`);
      socket.destroy();
      // The next writer must not meet the readout at the FIFOs.
      await this.runs.leave(link);
      this.claim.release(link);
    }
  }
}
