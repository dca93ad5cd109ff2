import { expect } from 'chai';
import { SWITCHES } from '#lib/bus/sim/readings.js';
import { periodic, range, SLT, useCrates } from './rig.js';

const mean = (numbers) => numbers.reduce((sum, number) => sum + number) / numbers.length;
const deviation = (numbers, centre = mean(numbers)) => Math.sqrt(mean(numbers.map((number) => (number - centre) ** 2)));

describe("the software crate's sources", () => {
  const open = useCrates();

  it('gives lines in keV, each at its own rate, over a continuum', async () => {
    const spectrum = [
      { height: 60, spread: 0.5, rate: 3000 },
      { height: 26, rate: 1000 },
      { height: 5, upTo: 20, rate: 2000 },
    ];
    const rig = await open({ channels: { 0: { hits: { countsPerKeV: 20, spectrum } } } }, { triggerLog: 10_000 });
    const keV = rig
      .configure()
      .start()
      .stop()
      .sim.triggers()
      .map(({ energy }) => energy / 64 / 20);
    const within = (low, high) => keV.filter((value) => value >= low && value <= high);
    expect(within(57, 63).length).to.be.closeTo(3000, 220);
    expect(within(26, 26).length).to.be.closeTo(1000, 130);
    expect(within(5, 12.5).length).to.be.closeTo(1000, 130);
    expect(within(12.5, 20).length).to.be.closeTo(1000, 130);
    expect(deviation(within(57, 63))).to.be.closeTo(0.5, 0.03);
  });

  it('gives each channel a response of its own, and tells it', async () => {
    const everyChannel = {
      hits: {
        spectrum: [
          { height: 1000, spread: 10, rate: 400 },
          { height: 200, rate: 20 },
        ],
      },
    };
    const board = { gainSpread: 0.2, offsetSpread: 30, widthSpread: 0.5, connected: 8, everyChannel };
    const { sim } = (await open(board, { triggerLog: 10_000 })).configure().start().stop();
    const responses = range(8).map((channel) => sim.response(3, channel));
    for (const [channel, { gain, offset, width }] of responses.entries()) {
      const own = sim.triggers().filter((trigger) => trigger.channel === channel);
      const heights = own.map(({ energy }) => energy / 64 / gain - offset);
      expect(Math.min(...heights)).to.be.closeTo(200, 0.02);
      expect(deviation(heights.filter((height) => height > 500)) / width).to.be.closeTo(10, 1.5);
    }
    for (const [key, centre, spread] of [
      ['gain', 1, 0.2],
      ['offset', 0, 30],
      ['width', 1, 0.5],
    ]) {
      const farthest = Math.max(...responses.map((response) => Math.abs(response[key] - centre)));
      expect(farthest, key).to.be.within(spread / 2, spread);
    }
  });

  it('takes from everyBoard what a board does not give, and multiplies single rates', async () => {
    const everyBoard = { everyChannel: periodic(10), connected: 3, firmware: '2.1.1.4' };
    const boards = [
      { slot: 3 },
      { slot: 4, connected: 2, rateFactors: { 0: 0, 1: 2.5 }, channels: { 3: periodic(7) } },
    ];
    const rig = (await open({}, { everyBoard, boards })).configure();
    expect(rig.other(4).configure().start().stop().read('version')).to.equal(0x20010104);
    const made = (slot) => range(5).map((channel) => rig.sim.counts(slot, channel).made);
    expect([made(3), made(4)]).to.deep.equal([
      [10, 10, 10, 0, 0],
      [0, 25, 0, 7, 0],
    ]);
  });
});

describe("the software crate's counts by second", () => {
  const open = useCrates();

  it("has each channel's triggers in each of the SLT's seconds, lost ones and the present second's too", async () => {
    const rig = (await open({ channels: { 1: periodic(1000), 23: periodic(0.5, 500, 0.25) } })).configure();
    rig.bus.write(SLT.secondSet, 4e9);
    rig.start().toStrobe().stop().start().sim.advance(0.25);
    const rows = rig.sim.countsBySecond();
    expect(rows.map(({ second, slot, channel, made }) => [second - 4e9, slot, channel, made])).to.deep.equal([
      [0, 3, 1, 1000],
      [1, 3, 1, 1000],
      [1, 3, 23, 1],
      [3, 3, 1, 250],
    ]);
    rig.bus.close();
    expect(rig.sim.countsBySecond()).to.deep.equal(rows);
  });

  it('starts afresh when the triggers are forgotten', async () => {
    const rig = (await open({ channels: { 0: periodic(10) } })).configure().start();
    rig.sim.advance(1.3);
    rig.sim.forgetTriggers();
    expect(rig.stop().sim.countsBySecond()).to.deep.equal([{ second: 2, slot: 3, channel: 0, made: 7 }]);
  });
});

describe("the software crate's switches", () => {
  const open = useCrates();

  it('opens with every listed value', async () => {
    for (const index of range(3)) {
      const readings = Object.fromEntries(Object.entries(SWITCHES).map(([name, all]) => [name, all[index] ?? all[0]]));
      const rig = (await open({ channels: { 0: periodic(3) } }, { readings })).configure();
      rig.bus.write(SLT.control, 0x40);
      rig.stop().drain();
      expect(rig.start().stop().drain()).to.have.length(3);
    }
  });
});
