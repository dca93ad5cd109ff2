// A server's records: which are taken, and what becomes of its events, traces and histograms.
import { expect } from 'chai';
import { EventFlag } from 'fltv4';
import { ServedRecords } from '#lib/readout/sources/server/records.js';
import { bins, histogramRecord, record, sltRecord, T0, withId, words } from '../../../support/records.js';
import { address, channelsWith, describeHistogram, scriptedContext } from '../../../support/scripted-sources.js';

const REJECTED = 'The server sent words that are no record of this run. They are left out.';
const MISSED = 'Slot 3: a histogram page swap was missed, so counts are lost or misdated. Try a longer measuring time.';
const [FULL, ALMOST_FULL] = [1 << 23, 1 << 22];
/** Its boards are read through their own FIFOs. */
const OLD_SLT = { sltRevision: 0x3010003 };

/** As ORCA's server builds it. The n-th event of a channel has the page n, and comes 5000 ticks after the last. */
function event(n, { slot = 3, channel = 2, second = 0, ticks = 5000 * (n + 1), state = 0, flags = 0 } = {}) {
  const word5 = ((flags & 15) << 28) | ((flags >> 4) << 18) | (1 << 24) | state | ((n % 64) << 10);
  return record(2, [(slot << 16) | (channel << 8), T0 + second, ticks, 1 << channel, word5, n]);
}

/** Sample i is i, and the one at the stamp has the trigger flag. */
const RAMP = Uint16Array.from({ length: 2048 }, (_, i) => (i === 1024 ? 0x8000 | i : i));

function trace(n, { samples = RAMP, start = 0, ...more } = {}) {
  return record(4, [...event(n, more).slice(1), (start << 8) | 2, 0, ...new Uint32Array(samples.buffer)]);
}

function serving({ cycles = 0, ...options } = {}) {
  const run = scriptedContext({ readout: 'server', channels: channelsWith([2, 5]), ...options });
  run.bus.memory.set(address(3, 0x54), cycles);
  const served = new ServedRecords(run.context);
  const take = (...records) => (served.begin(words(...records)), served.write(T0));
  const describe = (record) => {
    const bits = (record[5] >>> 28) | (((record[5] >>> 18) & 3) << 4);
    const flags = Object.keys(EventFlag).filter((name) => bits & EventFlag[name]);
    return [record[6] & 0xfffff, ...(record.length === 7 ? [] : ['trace']), ...flags].join(' ');
  };
  return { ...run, served, take, events: () => run.records().map(describe) };
}

describe("a server's payload", () => {
  const boards = { 3: { mode: 'trace' }, 4: {}, 6: { mode: 'histogram', channels: channelsWith([2]) } };
  const page = histogramRecord({ slot: 6, channel: 2 }, bins({ 0: 1 }));
  const slt = sltRecord(0, [{ slot: 4 }]);
  const foreign = {
    'an unknown id': withId(9, slt),
    'a board that is not in the run': event(0, { slot: 5 }),
    'a channel that no board has': event(0, { channel: 24 }),
    'an energy of a board that the SLT reads': event(0, { slot: 4 }),
    'an energy of the wrong length': record(2, [...event(0).slice(1), 0]),
    'an energy of a board that fills histograms': event(0, { slot: 6 }),
    'a histogram of a board that fills none': page.with(1, 0x30200),
    'a histogram of the wrong length': histogramRecord({ slot: 6, channel: 2 }, [1, 2]),
    'a part of an SLT event': record(6, slt.slice(1, -1)),
    'more SLT events than the buffer takes at once': record(6, [...slt.slice(1, 4), ...Array(6 * 10_922).fill(0)]),
  };
  for (const [name, words] of Object.entries(foreign)) {
    it(`loses only a record with ${name}, and makes every board's losses a lower bound`, () => {
      const { served, take, records, counts, warnings, goTo } = serving({ boards });
      goTo(1);
      expect([take(slt, words, page), served.finish(), warnings()]).to.eql([true, true, REJECTED]);
      expect(records().map((record) => record[0] >> 18)).to.eql([6, 5]);
      expect(counts.boards.map((own) => own.uncounted)).to.eql([true, true, true]);
    });
  }

  const torn = { 'no length': [6 << 18, ...slt], 'too few words': [(6 << 18) | 3, 0, 0, ...slt] };
  for (const [name, rest] of Object.entries({ ...torn, 'more words than are left': slt.slice(0, -6) })) {
    it(`ends at a record with ${name}`, () => {
      const { take, records, warnings } = serving({ boards });
      expect([take(slt, rest), records().length, warnings()]).to.eql([true, 1, REJECTED]);
    });
  }

  it('has no traces of a board that takes none, and no SLT events where the SLT has none', () => {
    for (const words of [trace(0), slt]) {
      const { take, records, warnings } = serving(OLD_SLT);
      expect([take(words), records(), warnings()]).to.eql([true, [], REJECTED]);
    }
  });

  it("gives the SLT's events the true crate, and may have a record with none", () => {
    const { served, take, records, warnings, goTo } = serving();
    const events = [{ seconds: T0 + 3, energy: 5 }];
    goTo(4);
    take(sltRecord(0, []), sltRecord(0, events), sltRecord(0, []));
    expect([records(), served.seenBefore(), warnings()]).to.eql([[words(sltRecord(1, events))], T0 + 2, '']);
  });

  it('counts an SLT event as lost that is only begun at the end', () => {
    const { served, take, counts } = serving();
    take(record(6, [...slt.slice(1, 4), ...slt.slice(7), ...slt.slice(4, 7)]));
    expect([counts.lostInSlt, served.finish(), counts.lostInSlt]).to.eql([1, true, 2]);
  });

  for (const [name, record, options] of [
    ['energies', (n) => event(n), OLD_SLT],
    ['SLT events', (energy) => sltRecord(0, [{ energy }]), {}],
    [
      'histograms',
      (n) =>
        page
          .with(1, 0x30200)
          .with(2, T0 + n)
          .with(10, n + 1),
      { mode: 'histogram', channels: channelsWith([2]) },
    ],
  ]) {
    it(`goes on with the ${name} for which there was no room`, () => {
      const { served, take, buffer, records, own, warnings } = serving(options);
      buffer.free = 2 * record(0).length - 1 + (name === 'SLT events' ? 6 : 0);
      expect([take(record(0), record(1), record(2)), served.finish(), records().length]).to.eql([false, false, 1]);
      buffer.free = Infinity;
      expect([served.write(T0), records().length, own.events, warnings()]).to.eql([true, 3, 3, '']);
    });
  }
});

describe("a server's energy record", () => {
  it("is written anew with the true crate, the board's settings, its flags, and none of the FIFO's state", () => {
    const { take, records, own, counts } = serving({ ...OLD_SLT, channels: channelsWith([23]) });
    const body = [T0, 19_999_999, 0x800001];
    take(record(2, [0x31700, ...body, 0x2137ffff, 0xabcffffe]), record(2, [0x31700, ...body, 0x01020000, 1]));
    expect(records()).to.eql([
      words(record(2, [0x231706, ...body, 0x2107fc00, 0xabcffffe])),
      words(record(2, [0x231706, ...body, 0x01020000, 1])),
    ]);
    expect([own.events, own.lost, own.overflowed, counts.doubtful]).to.eql([2, 0, false, 1]);
  });

  it('shows lost triggers by the gaps in its pages', () => {
    const { take, own } = serving(OLD_SLT);
    take(event(0), event(0, { channel: 5 }), event(4), event(1, { channel: 5 }));
    expect(own.lost).to.equal(3);
  });

  it("tells how far its board's FIFO is read, unless its stamp cannot be", () => {
    const { served, take, own, events } = serving(OLD_SLT);
    const before = served.seenBefore(own);
    take(event(0, { second: 2 }), event(1, { second: 5000 }));
    expect([before < T0, served.seenBefore(own), events()]).to.eql([true, T0 + 2, ['0', '1 fifoFault']]);
  });

  for (const present of [true, false]) {
    it(`from a full FIFO has the last pages of the enabled channels ${present ? 'read' : 'left, if the board is gone'}`, () => {
      const { served, take, own, bus, warnings } = serving(OLD_SLT);
      take(event(0, { state: FULL }));
      for (const [channel, page] of [
        [2, 4],
        [5, 20],
        [7, 9],
      ])
        bus.memory.set(address(3, 0x200c, channel), page);
      own.present = present;
      served.finish();
      expect([own.lost, warnings()]).to.eql([
        present ? 23 : 0,
        'Slot 3: the event FIFO filled up, so events may be lost.',
      ]);
    });
  }
});

describe("a server's waveform record", () => {
  const tracing = (options) => serving({ mode: 'trace', ...options });

  it('has its samples in time order, also if they began with the newest', () => {
    const { served, take, records, counts } = tracing();
    const newestFirst = RAMP.map((_, i) => RAMP.at(i - 1));
    take(trace(0, { start: 0x7fe }), trace(1, { start: 1, samples: newestFirst }));
    served.finish();
    const expected = [0, 1].map((n) => trace(n).with(1, 0x230206).join());
    expect([records().map((words) => words.join()), counts.traces]).to.eql([expected, 2]);
  });

  const flat = new Uint16Array(2048);
  // prettier-ignore
  const cases = {
    'is doubted without a trigger flag': [[trace(0, { samples: flat })], '0 trace pageUncertain'],
    'needs none if it spans the strobe': [[trace(0, { samples: flat, ticks: 100 })], '0 trace spansStrobe'],
    'is doubted behind an almost full FIFO': [[trace(0, { state: ALMOST_FULL })], '0 trace pageUncertain'],
    'is doubted behind a full FIFO': [[trace(0, { state: FULL, ticks: 100 })], '0 trace pageUncertain spansStrobe'],
    'is doubted beside a lost trigger': [[trace(0), trace(2)], '0 trace pageUncertain', '2 trace pageUncertain'],
    "keeps the server's flags": [[trace(0, { flags: 16, ticks: 100 }), trace(1, { flags: 16, samples: flat })], '0 trace spansStrobe pileUp', '1 trace pageUncertain pileUp'],
    'has pile-up from a trigger at the end of its post-trigger time': [[trace(0), trace(1, { ticks: 6024 })], '0 trace pileUp', '1 trace staleStart'],
    'has it also behind another channel': [[trace(0), trace(0, { channel: 5, ticks: 6024 }), trace(1, { ticks: 6024 })], '0 trace pileUp', '0 trace', '1 trace staleStart'],
    'has none from a later one': [[trace(0), trace(1, { ticks: 6025 })], '0 trace', '1 trace staleStart'],
    'may have lost its trace at the server': [[event(0, { flags: 1 }), trace(1)], '0 traceLost', '1 trace'],
    'is flagged if it has no trace and does not say so': [[event(0), trace(1)], '0 traceLost', '1 trace'],
  };
  for (const [name, [records, ...expected]] of Object.entries(cases)) {
    it(name, () => {
      const { served, take, events, warnings } = tracing();
      take(...records);
      served.finish();
      expect([events(), warnings().includes('Slot 3: traces were lost')]).to.eql([
        expected,
        expected[0] === '0 traceLost',
      ]);
    });
  }

  it("has only the server's doubts about an energy of generation 1 that comes without its trace", () => {
    const { served, take, events } = tracing({ version: 0x20010103 });
    take(event(0, { state: ALMOST_FULL }), event(1, { flags: EventFlag.pageUncertain }));
    served.finish();
    expect(events()).to.eql(['0 traceLost', '1 traceLost pageUncertain']);
  });

  it('is held until an event comes after its post-trigger time, or its second is complete', () => {
    const { served, take, events } = tracing();
    const held = (...records) => (take(...records), events().length);
    const others = [6024, 6025].map((ticks, n) => trace(n, { channel: 5, ticks }));
    expect([held(trace(0)), held(others[0]), held(others[1])]).to.eql([0, 0, 1]);
    take(trace(1, { ticks: 19_999_999 }), trace(2, { channel: 5, second: 1, ticks: 0 }));
    expect([events().length, served.write(T0 + 1), events().length]).to.eql([3, true, 4]);
  });

  it('is not let go by a stamp that cannot be, nor held behind one', () => {
    const { take, events } = tracing();
    take(trace(0), trace(0, { channel: 5, second: 5000 }));
    const first = events();
    take(trace(1));
    expect([first, events()]).to.eql([[], ['0 trace', '0 trace fifoFault']]);
  });

  it("is doubted, and let go, once more than a FIFO's worth has the same stamp", () => {
    const { take, events } = tracing({ fifoDepth: 2 });
    take(...Array.from({ length: 48 }, (_, n) => trace(n >> 1, { channel: n % 2 ? 2 : 5, ticks: 5000 })));
    const first = events();
    take(trace(24, { ticks: 5000 }));
    expect([first, events().filter((text) => text.includes('pageUncertain')).length]).to.eql([[], 49]);
  });

  it('waits for room, and so do those behind it', () => {
    const { served, take, buffer, events } = tracing({ boards: { 3: {}, 4: {} } });
    buffer.free = 0;
    expect([take(trace(0), trace(1)), take(trace(2), trace(0, { slot: 4 }))]).to.eql([false, false]);
    buffer.free = 3 * 1033;
    expect([served.finish(), events()]).to.eql([false, ['0 trace', '1 trace', '2 trace']]);
    buffer.free = 1033;
    expect([served.finish(), events().length]).to.eql([true, 4]);
  });

  it('is written as doubtful when the run cannot go on, or else counted as lost', () => {
    const { served, take, buffer, events, own } = tracing();
    take(trace(0), trace(0, { channel: 5 }));
    buffer.free = 1033;
    served.abandon();
    expect([events(), own.lost]).to.eql([['0 trace pageUncertain'], 1]);
  });
});

describe("a server's histograms", () => {
  const histogram = { min: 0, binExponent: 7, seconds: 2, clear: 'auto' };
  const filling = (options) =>
    serving({ mode: 'histogram', histogram, channels: channelsWith([2]), cycles: 10, ...options });
  /** A page that the server read in the second `end`. */
  const page = (end, cycle, { duration = 2, count = 40, ...more } = {}) =>
    histogramRecord({ crate: 0, channel: 2, second: T0 + end - duration, duration, ...more }, bins({ 0: count })).with(
      10,
      cycle,
    );

  it('are written anew, a whole page at a time, with its number and the cycle', () => {
    const { served, take, records, own, close } = filling({ channels: channelsWith([2, 5]) });
    take(page(2, 64 + 11, { info: 0x201, count: 3 }));
    expect([records(), served.histogramsBefore]).to.eql([[], T0]);
    take(page(2, 64 + 11, { info: 1, channel: 5 }));
    expect(served.histogramsBefore).to.equal(T0 + 2);
    close(3);
    take(...[2, 5].map((channel) => page(3, 11, { duration: 1, info: 4, channel, count: 500 })));
    expect(records().map((record) => [record[1], ...record.subarray(10, 13)])).to.eql([
      [0x230206, 11, 0x201, 3],
      [0x230506, 11, 1, 40],
      [0x230206, 12, 0x100, 500],
      [0x230506, 12, 0x100, 500],
    ]);
    expect(own.events).to.equal(1043);
  });

  const stop = (end, cycle, duration) => page(end, cycle, { duration, count: 7 });
  // prettier-ignore
  const cases = {
    'follow each other': [{}, [page(1, 11), page(3, 12)], ['0+1 =40', '1+2 =40']],
    'follow each other as the cycle counter comes round': [{ cycles: 63 }, [page(3, 64)], ['0+2 =40']],
    'begin where the last ended, however late they were read': [{}, [page(3, 11), page(6, 12)], ['0+2 =40', '3+2 =40']],
    'are not moved back by a page from before the run': [{}, [page(-1, 11, { count: 0 }), page(1, 12)], ['0+1 =40']],
    'miss nothing by cycles in a pause': [{ pause: [1, 7] }, [page(8, 14)], ['0+2 =40']],
    'end with the page being filled': [{ end: 3 }, [page(2, 11), stop(3, 11, 1)], ['0+2 =40', '2+1 =7 unfinished']],
    'end with it also if the stop is late': [{ end: 3 }, [stop(3, 10, 1)], ['0+2 =7 unfinished']],
    'leave out a finished page that the stop sends again': [{ end: 2 }, [page(2, 11), stop(2, 11, 0)], ['0+2 =40']],
    'take one that only the stop sends': [{ end: 2 }, [stop(2, 11, 0)], ['0+2 =7']],
    'report a missed page': [{}, [page(4, 12), page(6, 13)], ['2+2 =40', '4+2 =40'], MISSED],
    'report one before a page that only the stop sends': [{ end: 4 }, [stop(4, 12, 0)], ['2+2 =7'], MISSED],
    'report one before the page being filled': [{ end: 3 }, [stop(3, 11, 1)], ['2+1 =7 unfinished'], MISSED],
  };
  for (const [name, [{ pause, end, ...options }, pages, expected, warning = '']] of Object.entries(cases)) {
    it(name, () => {
      const run = filling(options);
      if (pause) run.inhibit(...pause);
      if (end) run.close(end);
      run.take(...pages);
      expect([run.records().map(describeHistogram), run.warnings()]).to.eql([expected, warning]);
    });
  }

  for (const part of [[2], [5], [5, 7], [2, 7], [2, 9, 5, 7]]) {
    it(`leave out a page of which the channels ${part} came, and report it`, () => {
      const { take, records, warnings } = filling({ channels: channelsWith([2, 5, 7]) });
      expect(take(...part.map((channel) => page(1, 11, { channel })))).to.equal(true);
      expect(take(...[2, 5, 7].map((channel) => page(2, 11, { channel, count: channel })))).to.equal(true);
      expect([records().map((record) => record[12]), warnings()]).to.eql([[2, 5, 7], MISSED]);
    });
  }

  it('are written as far as those of the slowest board that has any to give', () => {
    const { served, take, counts } = filling({ boards: { 3: {}, 4: {}, 6: { channels: channelsWith([]) } } });
    take(page(2, 11));
    const before = served.histogramsBefore;
    counts.boards[1].present = false;
    expect([before, served.histogramsBefore]).to.eql([T0, T0 + 2]);
  });
});
