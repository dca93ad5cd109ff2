import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import { AccessList } from '#lib/bus/access-list.js';
import { attachBus, openBus } from '#lib/bus/open.js';
import { MIB, plainFile, startProgram, startWorker, thrown } from '../support/devices.js';
import { start, rejection, root, scratch, waitFor } from '../support/index.js';

describe('a mapped file', () => {
  let path, device, bus;
  beforeEach(async () => {
    path = plainFile();
    device = `file:${path}`;
    bus = await openBus(device);
  });
  afterEach(() => bus.close());

  it('holds little-endian words at their byte addresses', () => {
    bus.write(8, 0x80010203);
    bus.writeBlock(16 * MIB - 8, Uint32Array.of(0x04050607, 0x08090a0b));
    const bytes = readFileSync(path);
    expect(bytes.toString('hex', 4, 16)).to.equal('000000000302018000000000');
    expect(bytes.toString('hex', 16 * MIB - 12)).to.equal('00000000070605040b0a0908');
  });

  it('throws on every kind of access once the file is cut short, and works again when it is whole', () => {
    truncateSync(path, 4096);
    const words = new Uint32Array(4);
    const accesses = [
      () => bus.read(8192),
      () => bus.write(8192, 1),
      () => bus.readBlock(4088, words),
      () => bus.writeBlock(4088, words),
      () => bus.readFifo(8192, words),
      () => bus.run(new AccessList().read(0).read(8192), words),
    ];
    for (const access of accesses) expect(thrown(access)).to.include({ name: 'DeviceError', code: 'lost' });
    expect(thrown(accesses[0]).message).to.include(`0x002000 of ${path}`);
    truncateSync(path, 16 * MIB);
    expect(bus.read(8192)).to.equal(0);
  });

  it('does not swallow a SIGBUS from elsewhere, and passes it to the handler that was there before', async () => {
    const open = `(await openBus('${device}', { readOnly: true })).read(0);`;
    const raise = `process.kill(process.pid, 'SIGBUS'); setTimeout(() => {}, 10000);`;
    const listen = `process.on('SIGBUS', () => process.exit(7));`;
    const [bare, handled] = await Promise.all(
      [open + raise, listen + open + raise].map((code) => startProgram(code).done),
    );
    expect(bare.signal).to.equal('SIGBUS');
    expect(handled.status).to.equal(7);
  });

  it('keeps its guard when the only worker that loaded the addon has ended', async () => {
    const { signal } = await startProgram(`
      const { Worker } = await import('node:worker_threads');
      const code = "import('${join(root, 'dist/bus/open.js')}').then((m) => m.openBus('${device}', { readOnly: true }))";
      new Worker(code, { eval: true, execArgv: [] }).on('exit', () => process.kill(process.pid, 'SIGBUS'));`).done;
    expect(signal).to.equal('SIGBUS');
  });

  it('notices that its path is gone or replaced, without an access', () => {
    bus.checkLink();
    rmSync(path);
    expect(thrown(() => bus.checkLink())).to.include({ code: 'lost' });
    renameSync(plainFile(), path);
    expect(thrown(() => bus.checkLink()).message).to.include('has been replaced');
    expect(bus.reads).to.equal(0);
  });

  it('refuses steps that were changed after the list checked them, and results that overlap them', () => {
    for (const [index, value] of [
      [0, 9],
      [1, 16 * MIB],
      [2, 32],
    ]) {
      const list = new AccessList().readSelector(0, 0);
      list.steps[index] = value;
      expect(thrown(() => bus.run(list, new Uint32Array(1))).name).to.equal('InputError');
    }
    const list = new AccessList().read(0);
    expect(thrown(() => bus.run(list, list.steps)).name).to.equal('InputError');
    list.length = 1000;
    expect(thrown(() => bus.run(list, new Uint32Array(1000))).name).to.equal('InputError');
  });

  describe('and its lock', () => {
    it("keeps the secrets of the holder's command line, also where it is cut", async () => {
      bus.close();
      const path = device.slice('file:'.length);
      const secrets = ['hunter2@a', '--publish=me:hunter2 x@b', `nats://me:${'hunter2'.repeat(30)}@c`];
      const holder = start('python3', ['-', ...secrets]);
      holder.child.stdin.end(
        `import fcntl, time; f = open('${path}'); fcntl.flock(f, 2); print(flush=True); time.sleep(60)`,
      );
      await waitFor(() => holder.output.stdout);
      const { message } = await rejection(openBus(device)).finally(() => holder.child.kill());
      await holder.done;
      expect(message).to.include('***@a --publish=***@b nats://***@c').and.not.include('hunter2');
    });

    it('tells a second writer who holds it, and is free once the holder is killed', async () => {
      bus.close();
      const holder = startProgram(
        `globalThis.bus = await openBus('${device}'); console.log(); setInterval(() => {}, 1e3);`,
      );
      await waitFor(() => holder.output.stdout);
      const error = await rejection(openBus(device));
      holder.child.kill('SIGKILL');
      await holder.done;
      expect(error).to.include({ name: 'DeviceError', code: 'busy' });
      expect(error.message).to.include(`process ${holder.child.pid} (${process.execPath}`);
      bus = await openBus(device);
    });

    it('holds against this process and under another name', async () => {
      symlinkSync(path, `${path}-alias`);
      expect((await rejection(openBus(`${device}-alias`))).message).to.include(`this process (${process.pid})`);
    });

    it('lets readers look while it is held, and is not released by them', async () => {
      const reader = await openBus(device, { readOnly: true });
      bus.write(4, 5);
      expect(reader.read(4)).to.equal(5);
      reader.close();
      expect((await rejection(openBus(device))).code).to.equal('busy');
    });

    it('is not taken by a reader', async () => {
      bus.close();
      bus = await openBus(device, { readOnly: true });
      (await openBus(device)).close();
      expect(bus.read(0)).to.equal(0);
    });

    it('is released with a worker that is terminated', async () => {
      bus.close();
      const worker = startWorker(`const bus = await openBus(data); post(); for (;;) bus.read(0);`, device);
      await once(worker, 'message');
      expect((await rejection(openBus(device))).code).to.equal('busy');
      await worker.terminate();
      bus = await openBus(device);
    });
  });

  describe('in workers', () => {
    it('serves the main thread and two workers at once, each list in one piece', async () => {
      const code = `const bus = await attachBus(data.shared), list = new AccessList().write(0, data.mark).read(0);
        const results = new Uint32Array(1000);
        let foreign = 0;
        for (Atomics.add(data.ready, 0, 1); Atomics.load(data.ready, 0) < 3; ) {
          bus.run(list, results, 1000);
          foreign += results.filter((value) => value !== data.mark).length;
        }
        post(foreign);`;
      const ready = new Int32Array(new SharedArrayBuffer(4));
      const answers = [1, 2].map((mark) => once(startWorker(code, { shared: bus.share(), mark, ready }), 'message'));
      await waitFor(() => Atomics.load(ready, 0) === 2);
      for (const end = Date.now() + 100; Date.now() < end;) bus.write(0, 3);
      Atomics.add(ready, 0, 1);
      expect((await Promise.all(answers)).flat()).to.eql([0, 0]);
    });

    it('stops a worker with an error when it is closed in the middle of a run', async () => {
      const code = `const bus = await attachBus(data), words = new Uint32Array(1 << 20);
        try { for (post(); ; ) bus.readBlock(0, words); } catch (error) { post(error.code); }`;
      const shared = bus.share();
      const worker = startWorker(code, shared);
      await once(worker, 'message');
      bus.close();
      expect(await once(worker, 'message')).to.eql(['closed']);
      expect((await rejection(attachBus(shared))).code).to.equal('closed');
    });

    it('survives 100 workers that are ended while they read, fail and attach', async () => {
      truncateSync(path, MIB);
      const code = `const { workerData: [binary, id], parentPort } = require('node:worker_threads');
        const addon = require(binary), handle = addon.attach(id), words = new Uint32Array(4096);
        const steps = Uint32Array.of(2, 0, 1024, 0);
        for (parentPort.postMessage(0); ; addon.run(handle.index, steps, 1, words, 4)) {
          try { addon.read(addon.attach(id).index * 2 ** 24 + ${2 * MIB}); } catch {}
        }`;
      const workerData = [join(root, 'build/Release/fltv4.node'), bus.share().id];
      const endWorkers = async () => {
        for (let i = 0; i < 50; i++) {
          const worker = new Worker(code, { eval: true, workerData });
          await once(worker, 'message');
          await worker.terminate();
        }
      };
      await Promise.all([endWorkers(), endWorkers()]);
      bus.write(0, 9);
      expect(bus.read(0)).to.equal(9);
    }).timeout(120_000);
  });
});

describe('the addon', () => {
  async function loadFrom(prepare) {
    const copy = scratch();
    for (const name of ['dist/bus', 'dist/common', 'package.json'])
      cpSync(join(root, name), join(copy, name), { recursive: true });
    symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
    prepare(copy);
    const { openBus } = await import(join(copy, 'dist/bus/open.js'));
    return { copy, error: await rejection(openBus(`file:${plainFile()}`)) };
  }

  it('says how to build it when it is missing', async () => {
    const { copy, error } = await loadFrom(() => {});
    expect(error.message).to.include('is not built').and.include('npm run install').and.include(copy);
  });

  it('says so too when the binary does not load', async () => {
    const { error } = await loadFrom((copy) => {
      mkdirSync(join(copy, 'build/Release'), { recursive: true });
      writeFileSync(join(copy, 'build/Release/fltv4.node'), 'for another machine');
    });
    expect(error.message).to.include('does not load').and.include('npm run install');
  });
});
