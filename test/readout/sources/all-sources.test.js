// A run's sources together: which there are, and what they add up to.
import { expect } from 'chai';
import { AllSources } from '#lib/readout/sources/all-sources.js';
import { sltRecord, T0, waveformRecord } from '../../support/records.js';
import { address, channelsWith, scriptedContext, scriptServer, SLT } from '../../support/scripted-sources.js';

function sourcesOf(options) {
  const run = scriptedContext({ channels: channelsWith([0]), ...options });
  const server = scriptServer(run.bus);
  return { ...run, server, sources: new AllSources(run.context) };
}

const mixed = { boards: { 3: {}, 4: { mode: 'trace' }, 5: { mode: 'histogram' } } };
const event = () => sltRecord(1, [{}]).slice(4);

describe("a run's sources", () => {
  const looks = { flt: address(3, 0x2c), slt: SLT.fill, histogram: address(3, 0x54) };
  const paths = { flt: { readout: 'flt' }, slt: {}, histogram: { mode: 'histogram' } };
  for (const [path, options] of Object.entries(paths)) {
    it(`are only the one that a board on the path ${path} needs`, () => {
      const { sources, bus, server } = sourcesOf(options);
      sources.pass();
      expect(Object.keys(looks).filter((name) => bus.reads.includes(looks[name]))).to.eql([path]);
      expect([server.commands, sources.histogramsBefore]).to.eql([[], path === 'histogram' ? T0 : Infinity]);
    });
  }

  it('are only the server, if there is one', () => {
    const { sources, bus, server, goTo } = sourcesOf({ ...mixed, readout: 'server' });
    bus.fifo = event();
    goTo(1);
    sources.pass();
    expect([server.commands, bus.fifo.length, sources.histogramsBefore]).to.eql([['status'], 6, T0]);
  });

  it('press as much as the one that presses most', () => {
    const { sources, bus } = sourcesOf(mixed);
    const idle = sources.pass();
    bus.fifo = event();
    expect([idle, sources.pass() > 0]).to.eql([0, true]);
  });

  it('are complete and drained as far as the slowest is', () => {
    const { sources, bus, buffer, close } = sourcesOf({ boards: { 3: {}, 4: { mode: 'trace' } } });
    [bus.fifo, buffer.free] = [event(), 0];
    close(2);
    const pass = () => (sources.pass(), [sources.completeBefore - T0, sources.drained]);
    const held = pass();
    buffer.free = Infinity;
    expect([held, pass(), pass()]).to.eql([
      [0, false],
      [2, false],
      [2, true],
    ]);
  });

  it('are never complete beyond the clock', () => {
    const { sources, goTo } = sourcesOf();
    goTo(-1);
    expect(sources.completeBefore).to.equal(T0 - 1);
  });

  it("record every board's hit rates", () => {
    const { sources, goTo, records } = sourcesOf(mixed);
    goTo(1);
    sources.readHitRates();
    expect(records().map((record) => [record[0] >> 18, (record[1] >> 16) & 31])).to.eql([
      [3, 3],
      [3, 4],
      [3, 5],
    ]);
  });

  it('write what they hold back when the run cannot go on', () => {
    const { sources, server, records } = sourcesOf({ mode: 'trace', readout: 'server' });
    server.blocks.push(waveformRecord({}, []));
    sources.pass();
    const before = records().length;
    sources.abandon();
    expect([before, records().length]).to.eql([0, 1]);
    expect(() => sourcesOf(mixed).sources.abandon()).not.to.throw();
  });
});
