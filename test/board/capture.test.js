import { expect } from 'chai';
import { arm, clearEvents, takeHits } from '#lib/board/capture.js';
import { rejection } from '../support/index.js';
import { at, scriptBusy, scriptedBoard, scriptEvents } from '../support/scripted-board.js';

const [CONTROL, COMMAND, RUN_CONTROL, POST_TRIGGER] = [0x4, 0x8, 0x38, 0x58].map((offset) => at(offset));
const RUN_MODE = 1 << 16;

/** A board whose nth software trigger gives `entriesOf(n)`, and whose samples hold the number of their page. */
function triggering(entriesOf = () => [{ channels: [0] }]) {
  const rig = scriptedBoard();
  rig.bus.ram = (_channel, page) => page * 0x10001;
  return { ...rig, waiting: scriptEvents(rig.bus, entriesOf) };
}

describe('a board that is armed', () => {
  it('keeps a valid filter, and gets a valid one in place of any other', async () => {
    const armedWith = async (filter) => {
      const { board, bus } = scriptedBoard();
      bus.memory.set(RUN_CONTROL, filter << 4);
      await arm(board, [0], 1000);
      return (bus.memory.get(RUN_CONTROL) >> 4) & 0xff;
    };
    // One hex digit is the shaping, and the other the gap.
    for (const valid of [0x20, 0x77, 0x80]) expect(await armedWith(valid)).to.equal(valid);
    for (const invalid of [0x10, 0x78, 0x81, 0x90]) expect(await armedWith(invalid)).to.be.within(0x20, 0x77);
  });

  it('has its pages filled anew for the length of a trace', async () => {
    const { board, bus } = scriptedBoard();
    await clearEvents(board);
    expect(bus.written).to.eql([[COMMAND, 0x30000]]);
    expect(bus.ms).to.be.above(2048 / 20_000);
  });

  it('gives every field of its events, once', () => {
    const { board, waiting } = triggering();
    const first = { seconds: 1000, subseconds: 2000, precision: 1, page: 40, energy: 5000 };
    const second = { seconds: 1001, subseconds: 7, precision: 2, page: 41, energy: 6000 };
    waiting.push({ ...first, channels: [2, 4], id: 0xabc }, { ...second, channels: [3], id: 0xabd });
    expect(takeHits(board)).to.eql([
      { ...first, entry: 0, channel: 2, channelMap: 0x14, eventId: 0xabc },
      { ...first, entry: 0, channel: 4, channelMap: 0x14, eventId: 0xabc },
      { ...second, entry: 1, channel: 3, channelMap: 0x08, eventId: 0xabd },
    ]);
    expect(takeHits(board)).to.eql([]);
  });

  it('gives one full FIFO at most, if its events never end', () => {
    const { board, bus } = scriptedBoard();
    bus.memory.set(at(0x2c), 1).set(at(0x1800), 0x100);
    expect(takeHits(board)).to.have.length(512);
  });

  it('gives no events once it is pulled', () => {
    const { board, pull } = triggering();
    pull();
    expect(() => takeHits(board)).to.throw('no longer answers');
  });
});

describe('a capture', () => {
  it('makes no access for a bad channel, after an abort, or during a run', async () => {
    const { board, bus, backplane } = triggering();
    const signal = AbortSignal.abort();
    expect(await rejection(board.capture([24]))).to.include({ name: 'InputError' });
    expect(await rejection(board.capture([0], { signal }))).to.equal(signal.reason);
    backplane.takingData = true;
    expect(await rejection(board.capture([0]))).to.include({ code: 'busy' });
    expect(bus.log).to.eql([]);
  });

  it('changes settings only in standby, and puts the mode back last', async () => {
    const { board, bus } = triggering();
    bus.memory.set(CONTROL, RUN_MODE);
    await board.capture([0]);
    let control = RUN_MODE;
    for (const [address, value] of bus.written) {
      if (address === CONTROL) control = value;
      else if (address >> 19 === 3 && address !== COMMAND) expect(control, address.toString(16)).to.equal(0);
    }
    expect(control).to.equal(RUN_MODE);
  });

  it('waits for the board after each write of Control and RunControl', async () => {
    const { board, bus } = scriptedBoard();
    const { early, isBusy } = scriptBusy(bus, (address) => address === CONTROL || address === RUN_CONTROL);
    scriptEvents(bus, () => [{ channels: [0] }]);
    bus.memory.set(CONTROL, RUN_MODE);
    await board.capture([0]);
    expect([early, isBusy()]).to.eql([[], false]);
  });

  it('reads no sample before the post-trigger time has passed', async () => {
    let completeAt;
    const { board, bus } = triggering(() => {
      completeAt = bus.ms + bus.memory.get(POST_TRIGGER) / 20_000;
      return [{ channels: [0] }];
    });
    bus.ram = () => (bus.ms >= completeAt ? 0x10001 : 0);
    expect((await board.capture([0])).get(0).includes(0)).to.equal(false);
  });

  it('has the trigger in the middle of the trace, and does not write back what it has not changed', async () => {
    const { board, bus } = triggering();
    bus.memory.set(POST_TRIGGER, 2048 / 2);
    await board.capture([0]);
    expect(bus.written.filter(([address]) => address === POST_TRIGGER)).to.eql([]);
  });

  it('has its channels above any energy, yet not disabled as the others are', async () => {
    let thresholds;
    const { board } = triggering(() => {
      thresholds = board.filter.thresholds();
      return [{ channels: [0] }];
    });
    await board.capture([0]);
    expect(thresholds[0]).to.be.within(4095 * 256, 0xffffe);
    expect(thresholds[1]).to.equal(0xfffff);
  });

  it('gives nothing of an earlier capture', async () => {
    const { board } = triggering((n) => [{ channels: n === 0 ? [0, 1] : [0] }]);
    await board.capture([0, 1]);
    expect([...(await board.capture([0, 1])).keys()]).to.eql([0]);
  });

  it('triggers again after a trace that spans a strobe, or an event that did not come alone', async () => {
    const spoilt = [[{ channels: [0], subseconds: 19_999_999 }], [{ channels: [0] }, { channels: [0], page: 1 }]];
    for (const first of spoilt) {
      const { board } = triggering((n) => (n === 0 ? first : [{ channels: [0], page: 4 + n }]));
      expect((await board.capture([0])).get(0)[0]).to.equal(5);
    }
  });

  it('fails if three triggers are spoilt', async () => {
    let triggers = 0;
    const { board } = triggering(() => (triggers++, [{ channels: [0], subseconds: 0 }]));
    expect((await rejection(board.capture([0]))).message).to.match(/no single event in slot 3/);
    expect(triggers).to.equal(3);
  });

  it('fails if the board was away while its samples were read', async () => {
    const { board, bus, pull } = triggering();
    const [version, { onWrite }] = [bus.memory.get(at(0xc)), bus];
    bus.ram = () => (pull(), 0xffffffff);
    bus.onWrite = (address, value) => (bus.memory.set(at(0xc), version), onWrite(address, value));
    expect(await rejection(board.capture([0]))).to.include({ code: 'lost' });
  });
});
