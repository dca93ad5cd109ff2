// What every backend must do. It uses only registers that keep what is written, of a board in slot 3.
import { once } from 'node:events';
import { expect } from 'chai';
import { AccessList } from '#lib/bus/access-list.js';
import { attachBus } from '#lib/bus/open.js';
import { MIB, startWorker, thrown } from './devices.js';
import { rejection } from './index.js';

const ACCESS_TEST = (3 << 19) | 0x40;
const TEST_PATTERN = (3 << 19) | 0x1400;
const END = 16 * MIB;
const PATTERN = Uint32Array.from({ length: 128 }, (_, i) => 0x800000 + 0x101 * i);

const list = () => new AccessList();
const sharedWords = (length) => new Uint32Array(new SharedArrayBuffer(4 * length));
const writesTo = (bus, address) => [
  () => bus.write(address, 0),
  () => bus.writeBlock(address, new Uint32Array(1)),
  () => bus.run(list().read(ACCESS_TEST).write(address, 0), new Uint32Array(1)),
];
const accessesTo = (bus, address) => [
  () => bus.read(address),
  () => bus.readBlock(address, new Uint32Array(1)),
  () => bus.readFifo(address, new Uint32Array(1)),
  ...writesTo(bus, address),
];

function expectRefusals(bus, calls, error = { name: 'InputError' }) {
  const before = [bus.reads, bus.writes];
  for (const call of calls) expect(thrown(call), String(call)).to.include(error);
  expect([bus.reads, bus.writes]).to.eql(before);
}

/**
 * `play(test)` calls `test` with a function that opens the backend, given openBus's options.
 * `plainMemory` says that every address may be accessed, and `shares` that workers can attach.
 */
export function describeConformance(name, { play, simulated, shares, plainMemory = false }) {
  const conforms = (title, test, options) =>
    it(title, () =>
      play(async (open) => {
        const bus = await open(options);
        try {
          await test(bus);
        } finally {
          bus.close();
        }
      }),
    );

  describe(`a bus on ${name}`, () => {
    conforms('says whether it is simulated, and passes its link check without an access', (bus) => {
      bus.checkLink();
      expect([bus.simulated, bus.reads, bus.writes]).to.eql([simulated, 0, 0]);
    });

    conforms('returns each word unsigned, all ones included', (bus) => {
      for (const value of [0, 1, 0x7fffffff, 0x80000000, 0xa5c3e187, 0xffffffff]) {
        bus.write(ACCESS_TEST, value);
        expect(bus.read(ACCESS_TEST)).to.equal(value);
      }
      expect([bus.reads, bus.writes]).to.eql([6, 6]);
    });

    conforms('steps through addresses in a block, and stays on one in a FIFO read', (bus) => {
      const words = new Uint32Array(128);
      bus.writeBlock(TEST_PATTERN, PATTERN);
      expect(bus.read(TEST_PATTERN + 4 * 127)).to.equal(PATTERN[127]);
      bus.readBlock(TEST_PATTERN, words);
      expect(words).to.eql(PATTERN);
      bus.readFifo(TEST_PATTERN + 8, words);
      expect([...new Set(words)]).to.eql([PATTERN[2]]);
      expect([bus.reads, bus.writes]).to.eql([257, 128]);
    });

    conforms('keeps to the view that it is given, also on shared memory', (bus) => {
      const words = sharedWords(9).fill(9);
      bus.writeBlock(TEST_PATTERN, words.fill(5, 0, 2).subarray(1, 3));
      words.fill(0);
      bus.readBlock(TEST_PATTERN, words.subarray(1, 3));
      bus.readFifo(TEST_PATTERN, words.subarray(4, 6));
      bus.run(list().read(TEST_PATTERN + 4), words.subarray(7));
      expect([...words]).to.eql([0, 5, 9, 0, 5, 5, 0, 9, 0]);
    });

    conforms('makes no access for no words', (bus) => {
      const none = new Uint32Array(0);
      for (const call of ['readBlock', 'writeBlock', 'readFifo']) bus[call](ACCESS_TEST, none);
      expect(bus.run(list(), none)).to.equal(0);
      expect(bus.run(list().readBlock(ACCESS_TEST, 0).readFifo(ACCESS_TEST, 0), none)).to.equal(0);
      expect(bus.run(list().write(ACCESS_TEST, 1).read(ACCESS_TEST), none, 0)).to.equal(0);
      expect([bus.reads, bus.writes]).to.eql([0, 0]);
    });

    conforms('performs a list in order, as often as asked', (bus) => {
      bus.writeBlock(TEST_PATTERN, Uint32Array.of(1, 2));
      bus.write(ACCESS_TEST, 7);
      const steps = list().read(ACCESS_TEST).write(ACCESS_TEST, 0xf0000008).readFifo(ACCESS_TEST, 2);
      const results = new Uint32Array(11);
      expect(bus.run(steps.readBlock(TEST_PATTERN, 2), results, 2)).to.equal(10);
      expect([...results]).to.eql([7, 0xf0000008, 0xf0000008, 1, 2, 0xf0000008, 0xf0000008, 0xf0000008, 1, 2, 0]);
      expect([bus.reads, bus.writes]).to.eql([10, 5]);
    });

    conforms('reads what each pass of a list selects', (bus) => {
      bus.writeBlock(TEST_PATTERN, PATTERN);
      bus.write(ACCESS_TEST, 0x800005ff);
      const steps = list().readSelector(ACCESS_TEST, 8).readSelected(TEST_PATTERN, 16, 2).write(ACCESS_TEST, 0x200);
      const results = new Uint32Array(14);
      expect(bus.run(steps.readSelected(TEST_PATTERN, 4, 1), results, 2)).to.equal(14);
      const at = (...indices) => indices.map((i) => PATTERN[i]);
      expect([...results]).to.eql([0x800005ff, ...at(0, 1, 8, 9, 92, 93, 0, 2, 23), 0x200, ...at(4, 5, 1)]);
    });

    conforms('stops a list before it reads what it has no room for', (bus) => {
      bus.write(ACCESS_TEST, 0b111);
      const steps = list().readSelector(ACCESS_TEST, 0).readSelected(TEST_PATTERN, 4, 1).write(ACCESS_TEST, 1);
      const words = new Uint32Array(4).fill(99);
      expect(thrown(() => bus.run(steps, words.subarray(0, 3))).message).to.include('no room');
      expect([words[3], bus.read(ACCESS_TEST)]).to.eql([99, 0b111]);
    });

    conforms('checks a whole list before its first access', (bus) => {
      bus.write(ACCESS_TEST, 1);
      const start = () => list().write(ACCESS_TEST, 2);
      const results = new Uint32Array(8);
      expectRefusals(bus, [
        () => bus.run(start().read(END), results),
        () => bus.run(start().readBlock(END - 4, 2), results),
        () => bus.run(start().readFifo(ACCESS_TEST, 3), results, 3),
        () => bus.run(start().readFifo(ACCESS_TEST, 2 ** 31), results, 2),
        () => bus.run(start().readSelected(TEST_PATTERN, 4, 1), results),
        () => bus.run(start().readSelector(ACCESS_TEST, 8).readSelected(TEST_PATTERN, 2, 1), results),
        () => bus.run(start().readSelector(ACCESS_TEST, 8).readSelected(TEST_PATTERN, MIB, 1), results),
        () =>
          bus.run(
            start()
              .readSelector(ACCESS_TEST, 30)
              .readSelected(TEST_PATTERN, 2 ** 32 - 4, 1),
            results,
          ),
        ...[-1, 1.5, NaN].map((repeat) => () => bus.run(start(), results, repeat)),
      ]);
      expect(bus.read(ACCESS_TEST)).to.equal(1);
    });

    conforms('refuses addresses that are outside, unaligned or no whole numbers', (bus) => {
      const addresses = [
        END,
        2 ** 32 + ACCESS_TEST,
        -4,
        ACCESS_TEST + 2,
        4.5,
        NaN,
        Infinity,
        '64',
        64n,
        null,
        undefined,
      ];
      for (const address of addresses) expectRefusals(bus, accessesTo(bus, address));
      const two = new Uint32Array(2);
      expectRefusals(bus, [() => bus.readBlock(END - 4, two), () => bus.writeBlock(END - 4, two)]);
      expect(thrown(() => bus.read(6)).message).to.equal('An address must be a multiple of 4, not 0x000006.');
    });

    conforms('refuses values that are no words, and arrays that hold none', (bus) => {
      for (const value of [-1, 2 ** 32, 0.5, NaN, '1', true, undefined]) {
        expectRefusals(bus, [() => bus.write(ACCESS_TEST, value)]);
      }
      for (const words of [[1], new Uint8Array(4), new Int32Array(1), new ArrayBuffer(4), undefined]) {
        const blocks = ['readBlock', 'writeBlock', 'readFifo'].map((call) => () => bus[call](ACCESS_TEST, words));
        expectRefusals(bus, [...blocks, () => bus.run(list().read(ACCESS_TEST), words)]);
      }
    });

    if (plainMemory) {
      conforms('reaches the first word and the last', (bus) => {
        bus.write(0, 1);
        bus.writeBlock(END - 4, Uint32Array.of(2));
        expect([bus.read(0), bus.read(END - 4)]).to.eql([1, 2]);
      });
    }

    const onlyReads = async (bus) => {
      const before = bus.read(ACCESS_TEST);
      for (const each of shares ? [bus, await attachBus(bus.share())] : [bus]) {
        expectRefusals(each, writesTo(each, ACCESS_TEST), { name: 'DeviceError', code: 'denied' });
      }
      expect(bus.read(ACCESS_TEST)).to.equal(before);
    };
    conforms('refuses writes when it is read-only', onlyReads, { readOnly: true });

    conforms('throws on every call once closed, and may be closed twice', (bus) => {
      bus.close();
      expectRefusals(bus, [...accessesTo(bus, ACCESS_TEST), () => bus.checkLink()], { code: 'closed' });
    });

    conforms('has a clock that moves with its waits, and can be aborted', async ({ clock }) => {
      const [now, wall] = [clock.now(), clock.wall()];
      await clock.sleep(5);
      clock.pause(2);
      expect(clock.now() - now).to.be.at.least(6.999);
      expect(clock.wall() - wall).to.be.at.least(6);
      const controller = new AbortController();
      const sleeping = clock.sleep(60_000, controller.signal);
      controller.abort(new Error('enough'));
      expect(await rejection(sleeping)).to.equal(controller.signal.reason);
      expect(await rejection(clock.sleep(1, controller.signal))).to.equal(controller.signal.reason);
    });

    if (!shares) {
      conforms('stays in its thread', (bus) => expect(bus.share()).to.equal(undefined));
      return;
    }

    conforms('is the same device in a worker, whose closing leaves it open', async (bus) => {
      bus.write(ACCESS_TEST, 41);
      const code = `const bus = await attachBus(data);
        bus.write(${ACCESS_TEST}, bus.read(${ACCESS_TEST}) + 1);
        bus.close();
        post([bus.device, bus.simulated, bus.reads]);`;
      expect(await once(startWorker(code, bus.share()), 'message')).to.eql([[bus.device, simulated, 1]]);
      expect([bus.read(ACCESS_TEST), bus.reads]).to.eql([42, 1]);
    });

    conforms('closes what is attached to it', async (bus) => {
      const attached = await attachBus(bus.share());
      bus.close();
      expectRefusals(attached, accessesTo(attached, ACCESS_TEST), { code: 'closed' });
    });
  });
}
