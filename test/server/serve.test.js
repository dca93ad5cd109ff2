import { truncateSync } from 'node:fs';
import { expect } from 'chai';
import { openBus } from '#lib/bus/open.js';
import { isLoopback } from '#lib/cli/commands/serve.js';
import { plainFile, startServe, thrown } from '../support/devices.js';
import { cli, rejection } from '../support/index.js';

describe('fltv4 serve', () => {
  let server;
  afterEach(() => server?.stop());

  it('keeps one software crate alive, on the real clock, for several commands in a row', async () => {
    server = await startServe('sim');
    expect(server.device).to.match(/^orca:\/\/127\.0\.0\.1:\d+$/);
    const command = (...args) => cli([...args, '--device', server.device]);
    expect((await command('write', 'slt', 'PixelBusEnable', '0x41')).status).to.equal(0);
    expect(JSON.parse((await command('read', 'slt', 'PixelBusEnable', '--json')).stdout).value).to.equal(0x41);

    const bus = await openBus(server.device);
    const time = () => {
      const [fraction, seconds] = [bus.read(0xb00008), bus.read(0xb00004)];
      return seconds + ((fraction >>> 11) * 2000 + (fraction & 0x7ff)) / 20e6;
    };
    const before = time();
    await bus.clock.sleep(100);
    expect(time() - before).to.be.above(0.01);
    expect(bus.simulated).to.equal(true);

    const { status, stderr } = await server.stop('SIGINT');
    expect([status, stderr]).to.eql([0, 'Serving sim (simulated) until Ctrl-C.\n']);
    expect(thrown(time).code).to.equal('lost');
    bus.close();
  });

  it("names the writer to a second one, lets readers in, and passes on the device's errors", async () => {
    const path = plainFile();
    server = await startServe(`file:${path}`);
    const writer = await openBus(server.device);
    const refusal = await rejection(openBus(`${server.device}?timeout=0.3`));
    expect(refusal.code).to.equal('busy');
    expect(refusal.message).to.match(/held for writing by the client at 127.0.0.1:\d+/);
    const reader = await openBus(server.device, { readOnly: true });
    writer.write(4, 8);
    expect([reader.read(4), reader.simulated]).to.eql([8, false]);
    truncateSync(path, 0);
    const error = thrown(() => reader.read(4));
    expect(error.code).to.equal('lost');
    expect(error.message).to.include(server.device).and.include('Bus error at 0x000004');
    for (const bus of [writer, reader]) bus.close();
  });

  it('counts only loopback addresses as needing no warning', () => {
    const isQuiet = (address) => isLoopback({ address, family: address.includes(':') ? 'IPv6' : 'IPv4' });
    const addresses = ['0.0.0.0', '127.0.0.1', '127.8.0.1', '192.0.2.1', '::', '::1'];
    expect(addresses.filter(isQuiet)).to.eql(['127.0.0.1', '127.8.0.1', '::1']);
  });

  it('refuses a port without a successor, an empty host and a device that fails', async () => {
    const wrong = [
      ['--port', '65535'],
      ['--host', ''],
      ['--device', `file:${plainFile()}-absent`],
    ];
    const results = await Promise.all(wrong.map((args) => cli(['serve', '--port', '0', ...args])));
    expect(results.map(({ status, stdout }) => status + stdout)).to.eql(['2', '2', '1']);
  });
});
