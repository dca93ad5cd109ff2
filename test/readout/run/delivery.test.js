import { fstatSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { Ring } from '#lib/readout/context/record-buffer.js';
import { Delivery } from '#lib/readout/run/delivery.js';
import { createSink, drain, EVENT_WORDS, feeder, recipe } from '../../support/handover.js';
import { rejection, scratch } from '../../support/index.js';
import { energyRecord, runInfo, words } from '../../support/records.js';

const event = (energy) => words(energyRecord({ energy }));

/** Gives `test` a delivery whose ring and overflow take two events each, unless there is a `folder`. */
async function delivering({ folder = join(scratch(), 'absent'), sinks = [], recipes, threaded = true }, test) {
  const [ring, told] = [Ring.ofSize(4 * 2 * EVENT_WORDS), []];
  const events = { fail: ({ message }) => told.push(message), warn: (...warning) => told.push(warning) };
  const delivery = new Delivery(ring, { sinks, recipes, threaded, folder }, events);
  const feed = feeder(ring);
  /** As the readout does, it waits for room in the ring. */
  const send = async (...energies) => {
    for (const energy of energies) {
      const chunk = await until(() => feed(energy));
      if (delivery.inlet) delivery.inlet.postMessage([chunk]);
      else delivery.accept(chunk);
    }
  };
  const catchUp = () => (delivery.inlet?.close(), delivery.catchUp());
  let closed;
  const close = () => (closed ??= delivery.close());
  try {
    await test({ delivery, ring, told, send, catchUp, close });
  } finally {
    await close().catch(() => undefined);
    delivery.release();
  }
}

async function until(condition) {
  for (const end = Date.now() + 20_000; Date.now() < end; await new Promise((resolve) => setTimeout(resolve, 1))) {
    const value = condition();
    if (value) return value;
  }
  throw new Error(`Still waiting for ${condition}`);
}

describe('a delivery', () => {
  it('has a thread only for recipes, and only if the readout has one', async () => {
    await delivering({ recipes: [] }, ({ delivery }) => expect(delivery.inlet).to.equal(undefined));
    await delivering({ recipes: [recipe()], threaded: false }, ({ delivery }) => {
      expect(delivery.inlet).to.equal(undefined);
    });
  });

  it('lets the readout make large batches only once the program has left', () =>
    delivering({ recipes: [] }, ({ delivery, ring }) => {
      const after = (policy) => (delivery.setPolicy(policy), ring.unhurried);
      expect(['copy', 'wait', 'drop', 'copy'].map(after)).to.eql([false, false, true, true]);
    }));

  for (const threaded of [false, true]) {
    const where = threaded ? 'with a storing thread' : 'in one thread';

    it(`${where} gives each sink all records once, and the program also those for it alone`, () => {
      const [sink, recipes] = [createSink({}), [recipe(), recipe({ warns: 'open' })]];
      return delivering({ sinks: [sink], recipes, threaded }, async ({ delivery, told, send, catchUp, close }) => {
        expect(delivery.inlet !== undefined).to.equal(threaded);
        await delivery.open(runInfo());
        await send(1, 2);
        await catchUp();
        delivery.tell(event(3));
        await delivery.append(event(4));
        await close();
        const all = ['open', 1, 2, 4, 'close'];
        expect([sink.report(), ...recipes.map(({ report }) => report)]).to.eql([all, all, all]);
        expect([await drain(delivery.queue), told]).to.eql([[1, 2, 3, 4], [[1, 'About to open.']]]);
      });
    });

    it(`${where} fails to open with a sink that does`, () =>
      delivering({ recipes: [recipe({ fails: 'open' })], threaded }, async ({ delivery }) => {
        expect((await rejection(delivery.open(runInfo()))).message).to.equal('Cannot open.');
      }));
  }
});

describe('a delivery with a storing thread', () => {
  it('stores on while the program is behind, but holds the ring until the overflow has room', () => {
    const recipes = [recipe({ warns: 'write' })];
    return delivering({ recipes }, async ({ delivery, ring, told, send, catchUp }) => {
      await delivery.open(runInfo());
      await send(1, 2, 3, 4);
      await until(() => told.length === 4);
      // Its answer comes after the thread has tried to pass the last record on.
      await delivery.append(new Uint32Array(0));
      expect(ring.released).to.equal(2 * EVENT_WORDS);
      for (const energy of [1, 2]) expect([...(await delivery.queue.next()).energy]).to.eql([energy]);
      await catchUp();
      expect([await drain(delivery.queue), ring.released]).to.eql([[3, 4], 4 * EVENT_WORDS]);
    });
  });

  const ways = [
    ['keeps all for a program that is behind, when told to copy', 'copy', false, [1, 2, 3, 4, 5]],
    ["keeps all for such a program beside the main thread's sinks too", 'copy', true, [1, 2, 3, 4, 5]],
    ['only stores, once the program has left', 'drop', false, []],
    ["still feeds the main thread's sinks, once the program has left", 'drop', true, []],
  ];
  for (const [title, policy, onMain, kept] of ways) {
    it(title, () => {
      const [sinks, recipes] = [onMain ? [createSink({})] : [], [recipe()]];
      return delivering({ sinks, recipes }, async ({ delivery, send, catchUp }) => {
        await delivery.open(runInfo());
        delivery.setPolicy(policy);
        await send(1, 2, 3, 4, 5);
        await catchUp();
        delivery.report();
        for (const log of [recipes[0].report, ...sinks.map((sink) => sink.report())])
          expect(log).to.eql(['open', 1, 2, 3, 4, 5]);
        expect(await drain(delivery.queue)).to.eql(kept);
      });
    });
  }

  it("keeps the overflow's file beyond the thread's end, until it is released", () =>
    delivering({ recipes: [recipe()], folder: scratch() }, async ({ delivery, send, catchUp, close }) => {
      const parcels = [];
      const accept = delivery.accept.bind(delivery);
      delivery.accept = (parcel) => (parcels.push(parcel), accept(parcel));
      await delivery.open(runInfo());
      await send(1, 2, 3, 4);
      await catchUp();
      await close();
      expect(await drain(delivery.queue)).to.eql([1, 2, 3, 4]);
      delivery.release();
      expect(() => fstatSync(parcels.at(-1).fd)).to.throw(/EBADF/);
    }));

  it('reports unasked what has been stored, and stops the readout itself when a sink fails', () => {
    const recipes = [recipe(), recipe({ fails: 'write' })];
    return delivering({ recipes }, async ({ delivery, ring, told, send }) => {
      await delivery.open(runInfo());
      await send(1);
      await until(() => (delivery.report(), recipes[0].report.includes(1)));
      expect([told, ring.stopRequested]).to.eql([['Cannot write.'], true]);
    });
  });

  it('fails the call in which the thread dies, and every later one', () =>
    delivering({ recipes: [recipe({ fails: 'thread' })] }, async ({ delivery, ring, told, close }) => {
      const errors = [await rejection(delivery.open(runInfo())), await rejection(close())];
      expect([...errors.map(({ message }) => message), ...told]).to.eql(Array(3).fill('It broke.'));
      expect(ring.deserted).to.equal(true);
    }));
});
