// The readout's small parts by themselves, at limits that a whole run reaches only at great cost.
import { expect } from 'chai';
import { InputError } from 'fltv4';
import { ActiveRun } from '#lib/readout/run/active-run.js';
import { BatchQueue } from '#lib/readout/run/batch-queue.js';
import { OrderDesk } from '#lib/readout/run/order-desk.js';
import { Overflow } from '#lib/readout/run/overflow.js';
import { Sinks } from '#lib/readout/run/sinks.js';
import { wordsMissing } from '#lib/readout/sources/slt-events.js';
import { rejection, scratch } from '../support/index.js';

describe('a readout that waits for its program', () => {
  it('is woken when the program leaves', async () => {
    const queue = new BatchQueue();
    let woken = false;
    queue.untilChanged().then(() => (woken = true));
    expect(queue.wanted).to.equal(false);
    await queue.setPolicy('drop');
    expect([woken, queue.wanted]).to.eql([true, true]);
  });

  it('does not go back to waiting when a call is answered after a signal has ended the run', () => {
    const policies = [];
    const run = Object.create(ActiveRun.prototype);
    Object.assign(run, { stop() {}, orders: {}, delivery: { setPolicy: (policy) => policies.push(policy) } });
    run.followOrders();
    run.finish();
    run.followOrders();
    expect(policies).to.eql(['wait', 'copy']);
  });
});

describe("a block from the SLT's FIFO", () => {
  it('has slipped only if its last words are numbered from 1, after a 6 or three in a row', () => {
    const missing = (numbers) => wordsMissing(Uint32Array.from(numbers, (n) => n << 29));
    const slipped = ['234561', '345612', '000123', '001234', '012345'];
    const not = ['123456', '000000', '000001', '000012', '456223', '123457', '1234567'];
    expect([slipped.map(missing), not.map(missing)]).to.eql([
      [5, 4, 3, 2, 1],
      [0, 0, 0, 0, 0, 0, 0],
    ]);
  });
});

describe("the overflow's file", () => {
  it('has all its room again each time that it was emptied', () => {
    const overflow = new Overflow({ ...Overflow.create(0, scratch()).share, maxFileBytes: 400 });
    for (let round = 0; round < 3; round++) {
      const parcels = [60, 40, 1].map((words) => overflow.tryPack(new Uint32Array(words)));
      expect(parcels.map((parcel) => parcel?.offset)).to.eql([0, 240, undefined]);
      for (const parcel of parcels.slice(0, 2)) overflow.free(parcel);
    }
    overflow.close();
  });
});

describe('a sink that fails', () => {
  it('is reported once and gets no more, while the others get all and are closed', async () => {
    const log = [];
    const fail = (what) => () => {
      throw new Error(what);
    };
    const good = { write: (records) => log.push(records), close: () => log.push('closed') };
    const sinks = new Sinks([{ write: fail('write'), close: fail('close') }, good], {
      fail: ({ message }) => log.push(message),
    });
    for (const records of [1, 2]) sinks.write(records);
    await sinks.close();
    expect(log).to.eql(['write', 1, 2, 'closed', 'close']);
  });
});

describe("a sub-run's options", () => {
  const submit = (options) => new OrderDesk().submit('startSubRun', options, false);
  const nested = (depth) => (depth === 0 ? 1 : { a: nested(depth - 1) });
  // The text {"a":""} takes 8 bytes.
  const ofBytes = (bytes) => ({ a: 'x'.repeat(bytes - 8) });

  it('take values of JSON up to 64 KiB and 64 levels, and no more', async () => {
    const mixed = { a: null, b: undefined, c: [true, 'x', 1.5] };
    for (const values of [mixed, ofBytes(65_536), nested(63)]) await submit({ values });
    const mistakes = [{ values: ofBytes(65_537) }, { values: nested(64) }, { settings: 5 }, 5];
    for (const options of mistakes) expect(await rejection(submit(options))).to.be.instanceOf(InputError);
  });

  it('with settings that the run refuses as it begins fail that call alone', async () => {
    const desk = new OrderDesk();
    const refused = rejection(desk.submit('startSubRun', { settings: {} }, true));
    desk.submit('pause', {}, true);
    const error = new InputError('No.');
    desk.open(() => {
      throw error;
    });
    expect([await refused, desk.untaken.map(({ kind }) => kind)]).to.eql([error, ['pause']]);
  });
});

describe('a call after the end of a run', () => {
  it('fails at once, and says why the run failed', async () => {
    const desk = new OrderDesk();
    desk.close(new Error('No power.'));
    const { message } = await rejection(desk.submit('pause', {}, false));
    expect(message).to.equal('The run is over before pause() can take hold. It failed: No power.');
  });
});
