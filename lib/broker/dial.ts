import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { connect, type NatsConnection, type NodeConnectionOptions } from '@nats-io/transport-node';

const NEW_SOCKETS = 'net.client.socket';

/**
 * Connects, and cuts the connection when `signal` aborts. The client leaves its socket open when a handshake times
 * out, and waits for a frozen server when it closes; either would keep the process alive. So we take hold of the socket.
 */
export async function dial(options: NodeConnectionOptions, signal: AbortSignal): Promise<NatsConnection> {
  const dialling = new AsyncLocalStorage<true>();
  const adopt = (message: unknown): void => {
    if (!dialling.getStore()) return;
    const cut = (): void => void (message as { socket: Socket }).socket.destroy();
    if (signal.aborted) setImmediate(cut);
    else signal.addEventListener('abort', cut);
  };
  subscribe(NEW_SOCKETS, adopt);
  try {
    return await dialling.run(true, () => connect({ ...options, name: 'fltv4', reconnect: false, resolve: false }));
  } finally {
    unsubscribe(NEW_SOCKETS, adopt);
    dialling.disable();
  }
}
