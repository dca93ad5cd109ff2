import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { scratch, start, waitFor } from './index.js';

/** Debian installs it where an ordinary user's PATH does not look. */
export const natsServerPath = [...process.env.PATH.split(delimiter), '/usr/sbin']
  .map((folder) => join(folder, 'nats-server'))
  .find(existsSync);

/** A real broker on a free loopback port, which it keeps when restarted. */
export class NatsServer {
  port = -1;
  store = scratch();
  #process;

  /** Where nats-server is absent, the calling test shows as pending. */
  static async start(mochaContext, config) {
    if (!natsServerPath) mochaContext.skip();
    return new NatsServer().start(config);
  }

  get url() {
    return `nats://127.0.0.1:${this.port}`;
  }

  get pid() {
    return this.#process.child.pid;
  }

  async start(config = '') {
    const path = join(scratch(), 'nats.conf');
    writeFileSync(path, `host: 127.0.0.1\nport: ${this.port}\njetstream { store_dir: "${this.store}" }\n${config}\n`);
    this.#process = start(natsServerPath, ['--config', path], { timeout: 600_000 });
    const { output, child } = this.#process;
    await waitFor(() => output.stderr.includes('Server is ready') || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error(`nats-server did not start: ${output.stderr}`);
    this.port = Number(/client connections on 127.0.0.1:(\d+)/.exec(output.stderr)[1]);
    return this;
  }

  async kill() {
    this.#process.child.kill('SIGKILL');
    await this.#process.done;
  }
}
