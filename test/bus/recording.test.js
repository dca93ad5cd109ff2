import { existsSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { expect } from 'chai';
import fc from 'fast-check';
import { AccessList } from '#lib/bus/access-list.js';
import { openBus } from '#lib/bus/open.js';
import { createDescriber } from '#lib/registers/describe.js';
import { MIB, plainFile, startProgram, thrown } from '../support/devices.js';
import { rejection, root, scratch, start, waitFor } from '../support/index.js';

const RUN_CONTROL = (3 << 19) | 0x38;
const ACCESS_TEST = (3 << 19) | 0x40;

async function using(opening, work) {
  const bus = await opening;
  const result = await work(bus);
  bus.close();
  return result;
}

describe('recording and replay', () => {
  let path, device, record;
  beforeEach(() => {
    path = plainFile();
    device = `file:${path}`;
    record = join(scratch(), 'bus.rec');
  });
  const recording = (work, options) => using(openBus(device, { record, ...options }), work);
  const openReplay = () => openBus(`replay:${record}`, { describe: createDescriber() });
  const replay = (work) => using(openReplay(), work);

  it('gives back the readings of the clock, without waiting', async () => {
    const work = async ({ clock }, ms) => [
      clock.now(),
      await clock.sleep(ms),
      clock.pause(ms),
      clock.wall(),
      clock.now(),
    ];
    const recorded = await recording((bus) => work(bus, 2));
    expect(await replay((bus) => work(bus, 1e9))).to.eql(recorded);
  });

  it('wakes concurrent sleepers in the recorded order, also around other waits', async () => {
    async function task(bus, mark, wait) {
      for (let i = 0; i < 4; i++) await wait().then(() => bus.write(0, mark));
    }
    const work = (bus) =>
      Promise.all([task(bus, 1, () => bus.clock.sleep(7)), task(bus, 2, () => bus.clock.sleep(2))]).then(async () => {
        const watchdog = new AbortController();
        const barks = bus.clock.sleep(60_000, watchdog.signal).then(() => bus.write(0, 4));
        await task(bus, 3, () => setTimeout(2));
        watchdog.abort(new Error('done'));
        return [bus.writes, (await rejection(barks)).message];
      });
    await recording(work);
    expect(await replay(work)).to.eql([12, 'done']);
  });

  it('lets a deadline arrive in a program that reads the clock more often than the recorded one', async () => {
    await recording((bus) => [bus.clock.now(), bus.read(0), bus.clock.now(), bus.read(0)]);
    await replay(async (bus) => {
      for (const end = bus.clock.now() + 60_000; bus.clock.now() < end;) await bus.clock.sleep(1000);
      expect([bus.read(0), bus.read(0)]).to.eql([0, 0]);
    });
  });

  it('does not mind how accesses are grouped', async () => {
    await recording((bus) => {
      bus.writeBlock(0, Uint32Array.of(5, 6));
      bus.run(new AccessList().read(0).read(4).readFifo(4, 2), new Uint32Array(4));
    });
    await replay((bus) => {
      const words = new Uint32Array(2);
      bus.run(new AccessList().write(0, 5).write(4, 6).readBlock(0, 2), words);
      expect([...words, bus.read(4), bus.read(4)]).to.eql([5, 6, 6, 6]);
    });
  });

  const differences = {
    value: [
      (bus) => bus.write(RUN_CONTROL, 0x570),
      /makes a write of 0x00000570 to 0x180038 \(.*RunControl.*shaping=5/,
    ],
    address: [(bus) => bus.write(ACCESS_TEST, 0x670), /makes a write of 0x00000670 to 0x180040 \(.*AccessTest/],
    direction: [(bus) => bus.read(RUN_CONTROL), /makes a read of 0x180038 \(slot 3 RunControl\)/],
  };
  for (const [what, [access, message]] of Object.entries(differences)) {
    it(`names the first access that differs in ${what}, and stays with that error`, async () => {
      await recording((bus) => [bus.readFifo(0, new Uint32Array(9)), bus.write(RUN_CONTROL, 0x670), bus.read(0)]);
      await replay((bus) => {
        bus.readFifo(0, new Uint32Array(9));
        const error = thrown(() => access(bus));
        expect(error.message).to.include('differs at access 10').and.match(message);
        expect(error.message).to.match(/recording has a write of 0x00000670 to 0x180038 \(.*shaping=6/);
        expect(thrown(() => bus.write(RUN_CONTROL, 0x670))).to.equal(error);
      });
    });
  }

  it('notices a program that does more, or less, than the recorded one', async () => {
    await recording((bus) => [bus.read(0), bus.read(RUN_CONTROL)]);
    const more = await replay((bus) => thrown(() => [bus.read(0), bus.read(RUN_CONTROL), bus.read(4)]));
    expect(more.message).to.match(/access 3: .*the recording has no more/);
    const less = await rejection(replay((bus) => bus.read(0)));
    expect(less.message).to.match(/ended early, after access 1: .*read of 0x180038 \(slot 3 RunControl\)/);
  });

  it("repeats the device's errors, and does not cover them with one of its own", async () => {
    const calls = [(bus) => bus.read(MIB), (bus) => bus.run(new AccessList().write(MIB, 1), new Uint32Array())];
    const work = (bus) => [...calls, () => bus.checkLink()].map((call) => thrown(() => call(bus)));
    const shown = (errors) => errors.map(({ name, code, message }) => [name, code, message]);
    const recorded = await recording((bus) => {
      truncateSync(path, 4096);
      rmSync(path);
      return [work(bus), bus.read(0)][0];
    });
    expect(recorded.map(({ code }) => code)).to.eql(['lost', 'lost', 'lost']);
    expect(shown(await replay(work))).to.eql(shown(recorded));
  });

  it('plays the openings of one process in turn, failed and overlapping ones included', async () => {
    async function work(open) {
      const { code } = await rejection(open('-absent'));
      const [first, second] = [await open(''), await open('', true)];
      first.write(0, 7);
      const seen = second.read(0);
      for (const bus of [first, second]) bus.close();
      return [code, seen, await using(open(''), (bus) => bus.read(4))];
    }
    expect(await work((tail, readOnly) => openBus(device + tail, { record, readOnly }))).to.eql(['missing', 7, 0]);
    for (let round = 0; round < 2; round++) expect(await work(openReplay)).to.eql(['missing', 7, 0]);
  });

  it('is started by the environment, and warns of openings left unplayed', async () => {
    const program = (name, times) =>
      `for (let i = 0; i < ${times}; i++) { const bus = await openBus('${name}'); bus.write(0, i); bus.close(); }`;
    await startProgram(program(device, 3), { env: { FLTV4_RECORD: record } }).done;
    const replays = [3, 2].map((times) =>
      startProgram(program(`replay:${record}`, times), { env: { FLTV4_LOG: '-' } }),
    );
    const [all, some] = await Promise.all(replays.map(({ done }) => done));
    expect(all.stderr).to.include('write 0x000000 0x00000002').and.not.include('warning');
    expect(some.stderr).to.match(/warning: The replay of .* ended early/);
  });

  it('warns at exit of a replay that was neither finished nor closed', async () => {
    await recording((bus) => [bus.read(0), bus.read(4)]);
    const { stderr } = await startProgram(`(await openBus('replay:${record}')).read(0);`).done;
    expect(stderr).to.match(/^warning: .*ended early, after access 1/);
  });

  it('never overwrites a file, and leaves the device free and no file when it fails', async () => {
    await rejection(openBus(`${device}-absent`, { record: `${record}2` }));
    expect(existsSync(`${record}2`)).to.equal(false);
    writeFileSync(record, 'precious');
    expect((await rejection(recording(() => {}))).message).to.include('exists already');
    expect(readFileSync(record, 'utf8')).to.equal('precious');
    rmSync(record);
    await recording((bus) => bus.write(0, 1));
    await replay((bus) => bus.write(0, 1));
  });

  it('streams to disk, compactly', async () => {
    const words = Uint32Array.from({ length: 100_000 }, (_, i) => i % 251);
    await recording((bus) => {
      const before = statSync(record).size;
      for (let i = 0; i < 100_000; i++) bus.read(ACCESS_TEST);
      expect(statSync(record).size).to.be.above(before);
      bus.writeBlock(0, words);
    });
    expect(statSync(record).size).to.be.below(20_000);
    await replay((bus) => [bus.readFifo(ACCESS_TEST, new Uint32Array(100_000)), bus.writeBlock(0, words)]);
  });

  it('replays up to the cut after kill -9', async () => {
    const { child, done } = startProgram(`const bus = await openBus('${device}', { record: '${record}' });
      for (let i = 0; ; i++, bus.clock.pause(1)) bus.write(0, i);`);
    await waitFor(() => existsSync(record) && statSync(record).size > 300);
    child.kill('SIGKILL');
    await done;
    await replay((bus) => {
      const error = thrown(() => {
        for (;;) bus.write(0, bus.writes);
      });
      expect(error.code).to.equal('lost');
      expect(error.message).to.include(`breaks off before access ${bus.writes + 1}`);
      expect(bus.writes).to.be.above(0);
    });
  });

  it('lets the accesses go on when the disk is full, and reports the loss', async () => {
    const code = `process.on('SIGXFSZ', () => {});
      const bus = await (await import('${join(root, 'dist/bus/open.js')}')).openBus('${device}', { record: '${record}' });
      for (let i = 0; i < 100000; i++) bus.write(0, i);
      console.log(bus.read(0));
      bus.close();`;
    const limited = ['-c', 'ulimit -f 8; exec "$0" --input-type=module --eval "$1"', process.execPath, code];
    const { status, stdout, stderr } = await start('sh', limited).done;
    expect([status, stdout]).to.eql([1, '99999\n']);
    expect(stderr).to.match(/warning: The recording .* is incomplete \(EFBIG/);
  });

  it('never gives a wrong word from a file that is cut or damaged', async () => {
    await recording((bus) => [bus.write(0, 0xabcdef01), bus.read(0)]);
    const whole = readFileSync(record);
    const harmed = fc.tuple(fc.nat(whole.length - 1), fc.nat(255)).map(([at, bits]) => {
      return bits < 64 ? whole.subarray(0, at) : Buffer.from(whole).fill(whole[at] ^ bits, at, at + 1);
    });
    const check = async (bytes) => {
      writeFileSync(record, bytes);
      const outcome = await replay((bus) => [bus.write(0, 0xabcdef01), bus.read(0)][1]).catch(({ name }) => name);
      expect(outcome).to.be.oneOf([0xabcdef01, 'InputError', 'DeviceError']);
    };
    await fc.assert(fc.asyncProperty(harmed, check), { seed: 1, numRuns: 200 });
  });

  it('refuses a missing, foreign or newer file', async () => {
    expect((await rejection(openReplay())).message).to.include('Cannot read the recording');
    writeFileSync(record, 'crate: 1\nboards: []\n');
    expect((await rejection(openReplay())).message).to.include('is not a recording');
    writeFileSync(record, 'FLTV4REC\x02\0\0\0');
    expect((await rejection(openReplay())).message).to.match(/version 2, which needs a later release/);
  });

  it('is laid out as documented', async () => {
    await recording((bus) => [bus.write(0x180040, 0x01020304), bus.readFifo(0x180040, new Uint32Array(2))]);
    const bytes = readFileSync(record);
    const frames = [];
    for (let at = 12; at < bytes.length; at += 8 + bytes.readUInt32LE(at + 4)) {
      frames.push(gunzipSync(bytes.subarray(at + 8, at + 8 + bytes.readUInt32LE(at + 4))));
    }
    expect(bytes.toString('latin1', 0, 16)).to.equal('FLTV4REC\x01\0\0\0\0\0\0\0');
    expect(JSON.parse(frames[0].subarray(4))).to.include({ type: 'open', device, simulated: false });
    expect(Buffer.concat(frames.slice(1)).toString('hex')).to.match(
      /^400018020403020140001805020000000403020104030201/,
    );
  });

  it('plays a recording of version 1', async () => {
    record = join(root, 'test/fixtures/recording-v1.rec');
    await replay(async (bus) => {
      const words = new Uint32Array(5);
      expect([bus.simulated, bus.clock.virtual, bus.read(0x18000c)]).to.eql([true, true, 0x20010104]);
      bus.write(ACCESS_TEST, 0x80000001);
      bus.writeBlock(0x181400, Uint32Array.of(1, 2, 3));
      const before = bus.clock.now();
      await bus.clock.sleep(250);
      expect(bus.clock.now() - before).to.be.closeTo(250, 0.01);
      expect(bus.clock.wall()).to.be.above(1e12);
      bus.checkLink();
      bus.run(new AccessList().readBlock(0x181400, 3).readFifo(ACCESS_TEST, 2), words);
      expect([...words]).to.eql([1, 2, 3, 0x80000001, 0x80000001]);
    });
    await replay((bus) => expect(thrown(() => bus.read(MIB)).code).to.equal('lost'));
  });
});

describe('the access log', () => {
  const withoutTimes = (log) =>
    readFileSync(log, 'utf8')
      .replace(/^ *\d+\.\d{6} /gm, '')
      .split('\n');

  it('names registers and fields, sums up long blocks, shows errors, and grows with each opening', async () => {
    const [path, log] = [plainFile(), join(scratch(), 'bus.log')];
    await using(openBus(`file:${path}`, { log, describe: createDescriber() }), (bus) => {
      bus.write(RUN_CONTROL, 0x670);
      bus.run(new AccessList().read(RUN_CONTROL).readBlock(0x183000, 1024), new Uint32Array(1025));
      truncateSync(path, 0);
      thrown(() => bus.read(ACCESS_TEST));
    });
    await using(openBus(`file:${plainFile()}`, { log }), (bus) => bus.read(8));
    const expected = [
      /^open {2}file:.* at 20\d\d-/,
      /^write 0x180038 0x00000670 {2}slot 3 RunControl .*gap=7 shaping=6/,
      /^read {2}0x180038 0x00000670 {2}slot 3 RunControl/,
      /^read {2}0x183000 1024 words: 0x00000000 .*RAMdata/,
      /^error read 0x180040 slot 3 AccessTest: Bus error/,
      /^close$/,
      /^open/,
      /^read {2}0x000008 0x00000000$/,
    ];
    const lines = withoutTimes(log);
    expected.forEach((pattern, i) => expect(lines[i]).to.match(pattern));
  });

  it('adds nothing to a file that is not a log', async () => {
    const [device, log] = [`file:${plainFile()}`, join(scratch(), 'settings.yaml')];
    writeFileSync(log, 'crate: 1\n');
    expect((await rejection(openBus(device, { log }))).message).to.include('is not a log');
    expect((await rejection(openBus(device, { log: join(log, 'below') }))).name).to.equal('InputError');
    expect(readFileSync(log, 'utf8')).to.equal('crate: 1\n');
  });
});
