// The monitor's HTTP server. It only reads, and only for this computer.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { messageOf } from '../common/errors.js';
import { Budget } from './budget.js';
import { renderPage } from './html.js';
import { METRICS_TYPE, renderMetrics } from './metrics.js';
import type { ChannelView, GroupView, RunView } from './view.js';

export interface Views {
  run(): RunView;
  channel(crate: number, slot: number, channel: number): ChannelView | undefined;
  groups(): GroupView[];
}

type Reply = [status: number, type: string, body: string | Promise<string>];

const LOOPBACK = '127.0.0.1';
/** A web page elsewhere can point its own name at 127.0.0.1, but cannot hide that name. Tunnels change the port. */
const OWN_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i;
const TEXT = 'text/plain; charset=utf-8';
const BUSY: Reply = [503, TEXT, 'The monitor is busy. Ask again in a second.\n'];
/** What the page cannot do without. At a busy moment these are up to a second old, and never refused. */
const VITAL = ['/', '/api/run'];
const VITAL_AGE_MS = 1000;
const MAX_CONNECTIONS = 128;
const HEADERS = {
  'Cache-Control': 'no-store',
  'X-Content-Type-Options': 'nosniff',
  'Cross-Origin-Resource-Policy': 'same-origin',
};

const json = (view: unknown): Reply | undefined =>
  view === undefined ? undefined : [200, 'application/json', JSON.stringify(view)];

/** Each N stands for a number of one or two digits. */
export const ROUTES: Record<string, (views: Views, page: string, numbers: number[]) => Reply | undefined> = {
  '/': (_, page) => [200, 'text/html; charset=utf-8', page],
  '/metrics': (views) => [200, METRICS_TYPE, renderMetrics(views.run())],
  '/api/run': (views) => json(views.run()),
  '/api/groups': (views) => json({ groups: views.groups() }),
  '/api/channel/N/N/N': (views, _, [crate, slot, channel]) => json(views.channel(crate!, slot!, channel!)),
};

function route(path: string, views: Views, page: string): Reply {
  for (const [pattern, answer] of Object.entries(ROUTES)) {
    const match = new RegExp(`^${pattern.replaceAll('N', '(\\d\\d?)')}$`).exec(path);
    const reply = match && answer(views, page, match.slice(1).map(Number));
    if (reply) return reply;
  }
  return [404, TEXT, 'There is no such page.\n'];
}

function handler(views: Views): (request: IncomingMessage, response: ServerResponse) => void {
  const page = renderPage();
  // However many are watching, they get a tenth of the thread that the run's data passes through.
  const budget = new Budget(0.1, 250);
  const latest = new Map<string, { at: number; reply: Reply }>();
  const ration = (path: string): Reply => {
    let reply = BUSY;
    const work = (): void => {
      reply = route(path, views, page);
      if (VITAL.includes(path)) latest.set(path, { at: performance.now(), reply });
    };
    if (budget.spend(work) || !VITAL.includes(path)) return reply;
    const kept = latest.get(path);
    if (kept && performance.now() - kept.at < VITAL_AGE_MS) return kept.reply;
    work();
    return reply;
  };
  const answer = async ({ method, url = '/', headers }: IncomingMessage, response: ServerResponse): Promise<void> => {
    let reply: Reply;
    if (!OWN_HOST.test(headers.host ?? '')) reply = [403, TEXT, `Open the monitor as localhost or ${LOOPBACK}.\n`];
    else if (method !== 'GET' && method !== 'HEAD') reply = [405, TEXT, 'The monitor is read-only.\n'];
    else reply = ration(url.split('?')[0]!);
    const [status, type, body] = [reply[0], reply[1], await reply[2]];
    response.writeHead(status, { ...HEADERS, 'Content-Type': type, Allow: 'GET, HEAD' }).end(body);
  };
  return (request, response) => {
    answer(request, response).catch((error) => response.writeHead(500, { 'Content-Type': TEXT }).end(messageOf(error)));
  };
}

/** One more displaces the oldest, so that forgotten connections cannot shut a viewer out. */
function limitConnections(server: Server): void {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    const [oldest] = sockets;
    if (sockets.size >= MAX_CONNECTIONS) sockets.delete(oldest!.destroy());
    sockets.add(socket.on('close', () => sockets.delete(socket)));
  });
}

export async function serve(port: number, views: Views): Promise<Server> {
  const server = createServer({ headersTimeout: 10_000, requestTimeout: 10_000 }, handler(views));
  limitConnections(server);
  server.timeout = 30_000;
  // The run keeps the process alive. If it fails before it can close its monitor, nothing else may.
  server.unref().on('connection', (socket) => socket.unref());
  try {
    await once(server.listen(port, LOOPBACK), 'listening');
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).code === 'EADDRINUSE' ? 'it is in use' : messageOf(error);
    throw new Error(`The monitor cannot listen on port ${port}: ${cause}. Choose another, or 0 for any free one.`, {
      cause: error,
    });
  }
  // Running out of file descriptors costs a viewer its connection, and must not cost the run.
  return server.on('error', () => {});
}

export function addressOf(server: Server): string {
  return `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/`;
}

export async function stopServing(server: Server): Promise<void> {
  await new Promise((resolve) => server.close(resolve).closeAllConnections());
}
