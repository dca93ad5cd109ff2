// The readout's small parts by themselves, at limits that a whole run reaches only at great cost.
import { expect } from 'chai';
import { DeviceError, InputError } from 'fltv4';
import { RunNotes } from '#lib/readout/context/notes.js';
import { RecordBuffer, Ring } from '#lib/readout/context/record-buffer.js';
import { LaterRecords } from '#lib/readout/loop/later-records.js';
import { Pacer } from '#lib/readout/loop/pacer.js';
import { retireGoneBoards } from '#lib/readout/loop/watches.js';
import { receiveError, sendError } from '#lib/readout/loop/worker-protocol.js';
import { ActiveRun } from '#lib/readout/run/active-run.js';
import { BatchQueue } from '#lib/readout/run/batch-queue.js';
import { OrderDesk } from '#lib/readout/run/order-desk.js';
import { Overflow } from '#lib/readout/run/overflow.js';
import { Sinks } from '#lib/readout/run/sinks.js';
import { wordsMissing } from '#lib/readout/sources/slt-events.js';
import { rejection, scratch } from '../support/index.js';
import { bins, energyRecord, histogramRecord, hitRateRecord, T0 } from '../support/records.js';

const KI = 1024;

/** A buffer of 256 Ki words. */
function buffered() {
  const [ring, chunks] = [Ring.ofSize(1 << 20), []];
  return { ring, chunks, buffer: new RecordBuffer(ring, (chunk) => chunks.push(chunk)) };
}

describe('the record buffer', () => {
  const fill = (buffer, count) => buffer.room(count) && ((buffer.at += count), true);

  it('keeps its last 64 Ki words from the events, for notes and hit rates', () => {
    const { buffer } = buffered();
    expect([fill(buffer, 128 * KI), fill(buffer, 64 * KI), buffer.wasFull]).to.eql([true, true, false]);
    expect([fill(buffer, 1), buffer.wasFull]).to.eql([false, true]);
    expect([buffer.add(new Uint32Array(64 * KI)), buffer.add([1])]).to.eql([true, false]);
    expect([buffer.takePeak(), buffer.takePeak()]).to.eql([1, 0]);
  });

  it('is written over only once it is deserted, and not because the program set the inhibit', () => {
    const { ring, buffer } = buffered();
    for (const count of [128, 64]) fill(buffer, count * KI);
    ring.noteInhibit();
    expect([ring.inhibitedByProgram, buffer.room(1)]).to.eql([true, false]);
    const other = buffered().ring;
    for (const one of [ring, other]) one.desert();
    expect([other.inhibitedByProgram, buffer.room(1)]).to.eql([false, true]);
  });

  it('hands over at most 128 Ki words at once, and splits no record at its end', () => {
    const { ring, chunks, buffer } = buffered();
    for (const count of [100, 28, 1, 60]) fill(buffer, count * KI);
    buffer.flush();
    // The 67 Ki words that would be skipped count as used.
    ring.release(chunks[0]);
    expect(buffer.room(68 * KI)).to.equal(false);
    ring.release(chunks[1]);
    expect([buffer.room(67 * KI), buffer.at]).to.eql([true, 189 * KI]);
    fill(buffer, 68 * KI);
    buffer.flush();
    buffer.flush();
    expect(chunks.map((chunk) => Object.values(chunk).map((words) => words / KI))).to.eql([
      [0, 128, 128],
      [128, 189, 189],
      [0, 68, 324],
    ]);
  });
});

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

describe('records behind a boundary', () => {
  it('wait, with their events uncounted, and then follow the earlier ones', () => {
    const { ring, chunks, buffer } = buffered();
    const counts = { held: new Float64Array(32) };
    const later = new LaterRecords({ buffer, counts });
    const early = energyRecord({ slot: 3, seconds: T0 - 1 });
    const late = [
      energyRecord({ slot: 3, seconds: T0 }),
      hitRateRecord({ slot: 4, second: T0 }, { 0: 9 }),
      histogramRecord({ slot: 5, second: T0 }, bins({ 0: 2, 2047: 5 })),
    ];
    later.holdFrom(T0);
    for (const record of [late[0], early, late[1], late[2]]) buffer.add(record);
    buffer.flush();
    expect([later.heldWords, ...counts.held.slice(3, 6)]).to.eql([late.flat().length, 1, 0, 7]);
    later.holdFrom(undefined);
    expect([later.catchUp(), ...counts.held.slice(3, 6)]).to.eql([true, 0, 0, 0]);
    buffer.flush();
    expect(chunks.map((chunk) => ring.view(chunk).join())).to.eql([early.join(), late.join()]);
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

describe("a run's warnings", () => {
  it('end at 500, with one that says so', () => {
    const written = [];
    const notes = new RunNotes({ settings: { crate: 0 } }, {}, { second: 0 }, {});
    notes.write = ({ message }) => written.push(message);
    for (let n = 0; n < 1200; n++) notes.warn(`${n >> 1}`, 3);
    notes.writeWarnings();
    expect(written.slice(499)).to.eql(['Slot 3: 499', 'There were more warnings than these.']);
  });
});

describe('a board that is gone', () => {
  it('explains one failure, so that a second ends the run', () => {
    const error = new DeviceError('lost', 'Gone.');
    const checkPresent = () => {
      throw error;
    };
    const own = { present: true, board: { checkPresent } };
    const context = { crate: { checkPresent() {} }, counts: { boards: [own] } };
    expect([new Error(), error, error].map((cause) => retireGoneBoards(context, cause))).to.eql([[], [own], []]);
    expect(own).to.include({ present: false, uncounted: true });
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

describe('the pacer', () => {
  it('hands a few events over within a millisecond, and none or a flood after 50', () => {
    const pacer = new Pacer(0);
    const looks = [
      [0, 100],
      [0.5, 101],
      [1, 101],
      [2, 101],
      [3, 1000],
      [51, 9000],
    ];
    expect(looks.map(([now, events]) => +pacer.handsOver(now, events, false)).join('')).to.equal('101001');
  });

  it('naps for a millisecond at most while data comes, less under pressure, and longer on a silent crate', () => {
    const pacer = new Pacer(0);
    const passes = [
      [10, 10, 0.1],
      [11, 11.25, 2],
      [12, 12.5, Infinity],
      [12.25, 12.25, 0],
      [1012, 1012, 0],
      [1013, 1013, 0],
    ];
    expect(passes.map((pass) => pacer.napAfter(...pass))).to.eql([1, 0.25, 0, 0.5, 1, 4]);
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

describe('an error on its way between threads', () => {
  it('keeps its class, code and message', () => {
    for (const error of [new InputError('a'), new DeviceError('lost', 'b'), new Error('c')]) {
      const back = receiveError(structuredClone(sendError(error)));
      expect([back.constructor, back.code, back.message]).to.eql([error.constructor, error.code, error.message]);
    }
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
