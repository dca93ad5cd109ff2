// A reader's terminal. It gives bash one line at a time, so that each has its own verdict.
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { root, scratch, start, waitFor } from '../../support/index.js';
import { natsServerPath } from '../../support/nats-server.js';
import { keepLocal } from '../desk.js';

const PROGRAMS = /^(\w+=\S+ )*(fltv4|node bin\/fltv4\.js|npx (mocha|tsx)|nats-server|cat|echo|sleep)\b/;

/** These run until they are stopped. Each gets a free port, and `ready` finds that in its output. */
const SERVERS = [
  { command: /^fltv4 serve\b/, port: '--port 0', ready: /orca:\/\/\S+(?=\n)/, known: 'orca://127.0.0.1' },
  { command: /^(fltv4|node \S+) monitor\b/, port: '--port 0', ready: /http:\/\/\S+(?=\n)/ },
  { command: /^fltv4 acquire (?!.*--seconds).*--monitor$/, port: '0', ready: /http:\/\/\S+(?=\n)/ },
  {
    command: /^nats-server .*--addr 127\.0\.0\.1/,
    port: '--port -1',
    ready: /(?<=client connections on )\S+(?=\n[^]*Server is ready)/,
    known: 'nats://127.0.0.1:4222',
    scheme: 'nats://',
  },
];

function pathWithCommands() {
  const folder = scratch();
  symlinkSync(join(root, 'bin/fltv4.js'), join(folder, 'fltv4'));
  // The real one would ask a registry for what it does not find.
  writeFileSync(join(folder, 'npx'), '#!/bin/sh\nexec "$@"\n', { mode: 0o755 });
  const others = [process.execPath, natsServerPath].filter(Boolean).map(dirname);
  return [folder, join(root, 'node_modules/.bin'), ...others, process.env.PATH].join(':');
}

async function hasEvents(monitor) {
  return /^fltv4_events_total\S* [1-9]/m.test(await (await fetch(`${monitor}metrics`)).text());
}

export class Session {
  #env = { PATH: pathWithCommands() };
  #addresses = new Map();
  #jobs = [];
  #broadcast;

  constructor(folder, crate) {
    this.folder = folder;
    this.crate = this.#env.FLTV4_DEVICE = crate;
  }

  /** Serves a software crate as `address`. */
  async serveCrate(address) {
    await this.run('fltv4 serve &');
    this.#addresses.set(address, this.#addresses.get('orca://127.0.0.1'));
  }

  /** Plays a run file to whoever connects to `address`, as ORCA's broadcast would. */
  async broadcast(address, file) {
    const bytes = readFileSync(join(this.folder, file));
    this.#broadcast = createServer((socket) => socket.on('error', () => {}).write(bytes));
    await once(this.#broadcast.listen(0, '127.0.0.1'), 'listening');
    this.#addresses.set(address, `tcp://127.0.0.1:${this.#broadcast.address().port}`);
  }

  /** The line must end with status 0, unless its comment names another. */
  async run(line) {
    const [, written, inBackground, comment = ''] = /^(.*?)( &)?(?: +# (.*))?$/.exec(line);
    const command = keepLocal(written, this.crate, this.#addresses);
    const [, name, value] = /^export (\w+)=(\S+)$/.exec(command) ?? [];
    if (name) return void (this.#env[name] = value);
    if (command === 'kill %1') return this.#finish(this.#jobs.shift(), 'SIGTERM');
    expect(command, 'a command that is neither run nor listed as left out').to.match(PROGRAMS);

    const server = SERVERS.find((one) => one.command.test(command));
    const script = server ? `exec ${command} ${server.port}` : command.replace(/--monitor(?! \d)/, '--monitor 0');
    const options = { cwd: this.folder, env: this.#env, timeout: 240_000 };
    const job = { ...start('bash', ['-o', 'pipefail', '-c', script], options), line, server };
    job.status = Number(/^exit status (\d)/.exec(comment)?.[1] ?? 0);
    this.#jobs.push(job);
    if (server) await this.#awaitAddress(job);
    if (!inBackground) await this.#finish(this.#jobs.pop(), server && 'SIGINT');
  }

  async #awaitAddress({ child, output, server, line }) {
    const address = await waitFor(() => {
      if (child.exitCode !== null) throw new Error(`${line}\n${output.stderr}`);
      return server.ready.exec(output.stdout + output.stderr)?.[0];
    }, 60_000);
    if (server.known) this.#addresses.set(server.known, (server.scheme ?? '') + address);
    // A signal before its run has begun would count as an interruption.
    else await waitFor(() => hasEvents(address), 60_000);
  }

  async #finish(job, signal) {
    if (signal) job.child.kill(signal);
    const { status, stdout, stderr } = await job.done;
    expect(status, `${job.line}\n${stdout.slice(-2000)}${stderr}`).to.equal(job.status);
  }

  /** Waits for the commands in the background, and then stops the servers. */
  async end() {
    for (const job of this.#jobs.toReversed()) await this.#finish(job, job.server && 'SIGINT');
  }

  async close() {
    for (const { child } of this.#jobs) child.kill('SIGKILL');
    await Promise.all(this.#jobs.map(({ done }) => done));
    this.#broadcast?.close();
  }
}
