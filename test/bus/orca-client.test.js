import { expect } from 'chai';
import { AccessList } from '#lib/bus/access-list.js';
import { openBus } from '#lib/bus/open.js';
import { thrown } from '../support/devices.js';
import { rejection, waitFor } from '../support/index.js';
import { COUNTER_ADDRESS, DEAD_ADDRESS, startOrcaMock, TROUBLE_ADDRESS } from '../support/orca-mock.js';

const rising = (length) => Uint32Array.from({ length }, (_, i) => i + 1);
const firstDifference = (words) => words.findIndex((word, i) => word !== i + 1);

describe("orca:// with ORCA's stock server", () => {
  let mock, bus;
  async function connect(options, query = '') {
    mock = await startOrcaMock(options);
    bus = await openBus(mock.device + query);
    mock.packets();
  }
  afterEach(async () => {
    bus?.close();
    await mock?.stop();
    mock = bus = undefined;
  });

  for (const secondPort of ['late', 'dropsFirst']) {
    it(`connects when the second port is ${secondPort}, and takes the crate for real`, async () => {
      await connect({ secondPort });
      bus.write(4, 0xfffffffe);
      expect([bus.read(4), bus.simulated]).to.eql([0xfffffffe, false]);
    });
  }

  it("speaks a big-endian crate's own byte order", async () => {
    await connect({ bigEndian: true }, '?endian=big');
    const results = new Uint32Array(3);
    bus.run(new AccessList().write(8, 0x01020304).read(8).readFifo(COUNTER_ADDRESS, 2), results);
    expect([...results, bus.read(8)]).to.eql([0x01020304, 1, 2, 0x01020304]);
  });

  it('sends a repeated list in one round trip, and splits only what no packet can hold', async () => {
    await connect();
    const list = new AccessList().write(0, 1).readFifo(COUNTER_ADDRESS, 2).read(COUNTER_ADDRESS);
    const results = new Uint32Array(30_000);
    bus.run(list, results, 512);
    expect(mock.packets()).to.equal(1);
    bus.run(list, results, 10_000);
    expect(mock.packets()).to.be.within(2, 15);
    expect(firstDifference(results.map((word) => word - 1536))).to.equal(-1);
  });

  it('needs one round trip for each entry with a selector', async () => {
    await connect();
    bus.writeBlock(0x100, Uint32Array.of(0b101 << 8, 10, 11, 12));
    mock.packets();
    const entry = new AccessList().readSelector(0x100, 8).read(0x104).readSelected(0x104, 4, 1);
    entry.write(0, 1).readSelected(0x104, 4, 1).read(0x108);
    const results = new Uint32Array(700);
    expect(bus.run(entry, results, 100)).to.equal(700);
    expect([...results.subarray(693)]).to.eql([0x500, 10, 10, 12, 10, 12, 11]);
    expect(mock.packets()).to.equal(101);
  });

  for (const blocksStep of [true, false]) {
    it(`drains the SLT's FIFO in blocks where blocks ${blocksStep ? 'step' : 'do not step'}`, async () => {
      await connect({ blocksStep });
      const words = new Uint32Array(100_000);
      bus.readFifo(0xd00000, words.subarray(0, 99_990));
      expect([mock.packets(), mock.transfers(), mock.longestBlock()]).to.eql([1, 13 + 6, 8160]);
      bus.readFifo(0xd3fff0, words.subarray(99_990));
      expect([firstDifference(words), mock.oddBlocks()]).to.eql([-1, 0]);
    });
  }

  it("reads any stretch of a board's RAM as one block of whole eights", async () => {
    await connect();
    const ram = (20 << 19) | (23 << 14) | 0x3000;
    bus.writeBlock(ram, rising(1024));
    mock.transfers();
    for (const [first, count] of [
      [0, 1024],
      [517, 507],
      [0, 517],
      [7, 2],
      [1021, 3],
    ]) {
      const words = new Uint32Array(count + 1);
      bus.run(new AccessList().readBlock(ram + 4 * first, count), words);
      expect([...words]).to.eql([...rising(first + count).subarray(first), 0]);
    }
    expect([mock.transfers(), mock.oddBlocks()]).to.eql([5, 0]);
  });

  it('moves the ends of any other block singly, and touches no word beside it', async () => {
    await connect();
    bus.writeBlock(0x1004, rising(21));
    const words = new Uint32Array(23);
    bus.readBlock(0x1000, words);
    expect([...words]).to.eql([0, ...rising(21), 0]);
    bus.readBlock(COUNTER_ADDRESS + 4, words);
    expect([bus.read(COUNTER_ADDRESS), mock.oddBlocks()]).to.eql([1, 0]);
  });

  it('moves blocks larger than a packet', async () => {
    await connect();
    const words = new Uint32Array(600_000);
    bus.writeBlock(0x400000, rising(words.length));
    bus.readBlock(0x400000, words);
    expect(firstDifference(words)).to.equal(-1);
  });

  it('names the address of a bus error, alone or in a batch, and carries on', async () => {
    await connect();
    const list = new AccessList().read(0).read(DEAD_ADDRESS).write(4, 6);
    const calls = [() => bus.read(DEAD_ADDRESS), () => bus.write(DEAD_ADDRESS, 1), () => bus.run(list, rising(2))];
    for (const error of calls.map(thrown)) {
      expect(error).to.include({ name: 'DeviceError', code: 'fault' });
      expect(error.message).to.match(/bus error on (reading|writing) 0x280000/);
    }
    expect(bus.read(4)).to.equal(6);
  });

  const troubles = {
    timeout: ['silence', 'halfReply', 'lateReply', 'trickle'],
    lost: ['close'],
    fault: ['hugeLength', 'otherAddress', 'otherCommand', 'fewerWords'],
  };
  for (const [code, kinds] of Object.entries(troubles)) {
    for (const trouble of kinds) {
      it(`gives up the link with "${code}" after ${trouble}`, async () => {
        await connect({ trouble }, `?timeout=${code === 'timeout' ? 0.25 : 5}`);
        const calls = [() => bus.read(TROUBLE_ADDRESS), () => bus.read(0), () => bus.checkLink()];
        for (const error of calls.map(thrown)) expect(error).to.include({ name: 'DeviceError', code });
      });
    }
  }

  it('notices without an access that the server has gone, and says what to start', async () => {
    await connect();
    bus.checkLink();
    await mock.stop();
    await waitFor(() =>
      Promise.resolve()
        .then(() => bus.checkLink())
        .catch(({ code }) => code === 'lost'),
    );
    const error = await rejection(openBus(`${mock.device}?timeout=0.1`));
    expect(error.code).to.equal('missing');
    expect(error.message).to.match(/Connection refused.*Start OrcaReadout.*one client at a time/);
  });

  it('connects again right after closing', async () => {
    await connect();
    bus.write(0, 5);
    bus.close();
    bus = await openBus(mock.device);
    expect(bus.read(0)).to.equal(5);
  });

  it('names the second port when only the first is open', async () => {
    const error = await rejection(connect({ secondPort: 'never' }, '?timeout=0.2'));
    expect(error.message)
      .to.include(`port ${Number(new URL(mock.device).port) + 1}`)
      .and.include('second port');
  });

  it('refuses a malformed address before it connects', async () => {
    mock = await startOrcaMock();
    const tails = ['/path', '?timeout=0', '?timeout=soon', '?endian=middle', '?speed=1', '00'];
    for (const device of ['orca://', 'orca:crate', 'orca://127.0.0.1:0', ...tails.map((tail) => mock.device + tail)]) {
      expect((await rejection(openBus(device))).name, device).to.equal('InputError');
    }
  });
});
