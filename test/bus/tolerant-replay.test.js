// Recordings are replayed with other sequences than they were made with.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { openBus } from '#lib/bus/open.js';
import { openCrate } from '#lib/open-crate.js';
import { createDescriber } from '#lib/registers/describe.js';
import { roleOf } from '#lib/registers/roles.js';
import { selfTest } from '#lib/selftest/index.js';
import { expectAsBefore, expected, released } from '../released/release-1.js';
import { plainFile, thrown } from '../support/devices.js';
import { cli, rejection, scratch } from '../support/index.js';
import { GENERATIONS, identity, oneBoard, settingsFor, take } from '../support/runs.js';

// From the hardware's description.
const SLT = { control: 0xa80000, status: 0xa80004, command: 0xa80008, seconds: 0xb00004, subseconds: 0xb00008 };
const [PAGE_SELECT, SLT_FIFO, SLT_FILL, SLT_ID] = [0xb80008, 0xd00000, 0xe00000, 0xc00008];
const [SET, RELEASE, INHIBITED] = [1, 2, 1 << 23];
const at = (slot, offset, channel = 0) => (slot << 19) | (channel << 14) | offset;
const START = 1704067202;

const eventsOf = (name) => expected[`${name}.orca`].filter(({ type }) => type === 'event');
const bySlot = (events) => events.toSorted((a, b) => a.slot - b.slot);

/** Rewrites a recording as another version of the driver would have stamped it. */
function fromOtherVersion(path) {
  const bytes = readFileSync(path);
  const end = 20 + bytes.readUInt32LE(16);
  const first = gunzipSync(bytes.subarray(20, end)).toString('latin1');
  const packed = gzipSync(Buffer.from(first.replace(/"driver":"./, '"driver":"-'), 'latin1'));
  bytes.writeUInt32LE(packed.length, 16);
  writeFileSync(path, Buffer.concat([bytes.subarray(0, 20), packed, bytes.subarray(end)]));
}

describe('a replay with other sequences', () => {
  const { error } = console;
  let said;
  beforeEach(() => {
    said = '';
    console.error = (text) => (said += `${text}\n`);
  });
  afterEach(() => (console.error = error));

  const openRaw = (path) => openBus(`replay:${path}`, { describe: createDescriber(), roleOf });

  async function using(opening, work) {
    const opened = await opening;
    try {
      return await work(opened);
    } finally {
      await opened.close();
    }
  }

  /** Records `work` on the software crate, and returns its result and the file, as of another version. */
  async function recorded(scenario, work) {
    const record = join(scratch(), 'bus.rec');
    const result = await using(openCrate('sim', { scenario, record }), work);
    fromOtherVersion(record);
    return [result, record];
  }

  /** A run that shares no code with the driver: it prepares nothing, and looks every 70 ms. */
  async function slowRun(bus, drain) {
    bus.write(SLT.command, RELEASE);
    const live = new Set();
    for (let over = false; !over; await bus.clock.sleep(70)) {
      const second = bus.read(SLT.seconds);
      if (!(bus.read(SLT.status) & INHIBITED)) live.add(second);
      if (second === START + 1) bus.write(SLT.command, SET);
      over = second === START + 2;
      drain();
    }
    expect([...live]).to.eql([START, START + 1]);
  }

  it("gives each word of the SLT's FIFO once, in blocks of any length", () =>
    using(openRaw(released('slt.rec')), async (bus) => {
      const words = [];
      await slowRun(bus, () => {
        for (let fill; (fill = bus.read(SLT_FILL)) > 0;) {
          const block = new Uint32Array(Math.min(fill, 5));
          bus.readBlock(SLT_FIFO, block);
          words.push(...block);
        }
      });
      const energies = words.filter((_, i) => i % 6 === 5).map((word) => word & 0xfffff);
      expect(energies).to.eql(eventsOf('slt').map(({ energy }) => energy));
      expect(thrown(() => bus.read(SLT_FIFO)).message).to.match(/has run out.*EventFIFOData of entry 1027/);
    }));

  it("keeps a board's pointers true, and gives traces after their entries and from any word", () =>
    using(openRaw(released('trace.rec')), async (bus) => {
      const found = [];
      await slowRun(bus, () => {
        for (const [slot, channel, postTrigger] of [
          [2, 2, 1024],
          [9, 0, 700],
        ]) {
          const status = bus.read(at(slot, 0x2c));
          const fill = ((status & 0x3ff) - (status >>> 16)) & 511;
          expect(fill === 0).to.equal(Boolean(status & (1 << 28)));
          const entries = Array.from({ length: fill }, () =>
            [at(slot, 0x1800), at(slot, 0x1804), at(slot, 0x1808, channel), at(slot, 0x180c)].map((a) => bus.read(a)),
          );
          expect((bus.read(at(slot, 0x2c)) >>> 16) & 511).to.equal(((status >>> 16) + fill) & 511);
          for (const [, time, third] of entries.reverse()) {
            const [subseconds, page] = [(time >>> 2) & 0x1ffffff, new Uint32Array(1024)];
            bus.write(PAGE_SELECT, 0x100 | ((slot === 2 ? third >>> 24 : third) & 63));
            for (let i = 0; i < 1024; i += 256)
              bus.readBlock(at(slot, 0x3000 + 4 * i, channel), page.subarray(i, i + 256));
            const ring = new Uint16Array(page.buffer);
            found[subseconds] = Array.from(ring, (_, i) => ring[(subseconds + postTrigger + 1 + i) % 2048] & 0xfff);
          }
        }
      });
      const events = eventsOf('trace');
      expect(Object.keys(found)).to.have.length(events.length);
      for (const { subseconds, samples } of events) expect(found[subseconds]).to.eql(samples);
      bus.write(PAGE_SELECT, 0x13f);
      expect(thrown(() => bus.read(at(2, 0x3000, 2))).message).to.match(/has run out.*page of slot 2 RAMdata/);
    }));

  /** Makes the driver sleep `factor` times as long. */
  function slowDown({ bus: { clock } }, factor) {
    const sleep = clock.sleep.bind(clock);
    clock.sleep = (ms, signal) => sleep(ms * factor, signal);
  }

  for (const [name, mode] of Object.entries({ slt: 'energy', trace: 'trace' })) {
    const options = { settings: released('settings.yaml'), seconds: 2, mode };
    it(`gives the run of ${name}.rec after three more strobes, at another pace`, async () => {
      const { events, summary } = await using(openCrate(`replay:${released(`${name}.rec`)}`), async (crate) => {
        slowDown(crate, 17);
        for (let i = 0; i < 3; i++) await crate.slt.nextSecond();
        return take(crate, { ...options, statusPerEntry: true });
      });
      const stamps = (list) => bySlot(list).map((event) => [identity(event), event.energy, event.flags]);
      expect(stamps(events)).to.eql(stamps(eventsOf(name)));
      expectAsBefore(summary, { startSecond: START, seconds: 2, lost: 0, warnings: [] });
      expect(said).to.match(/time was set \d s back/);
    });

    it(`ends a run that is longer than that of ${name}.rec with an error`, async () => {
      const failure = await using(openCrate(`replay:${released(`${name}.rec`)}`), (crate) => {
        slowDown(crate, 17);
        return rejection(take(crate, { ...options, seconds: undefined }));
      });
      expect(failure.message).to.match(/has run out.*the recorded one ended here/);
      expect(failure.data.events).to.not.eql([]);
      expect(eventsOf(name).map(identity)).to.include.members(failure.data.events.map(identity));
    });
  }

  it('reads back other writes, keeps time with its clock, and says what it guessed', async () => {
    await using(openRaw(released('apply.rec')), async (bus) => {
      expect([bus.read(at(2, 0x58)), bus.read(at(9, 0x58)), bus.read(SLT_ID)]).to.eql([1024, 1024, 0]);
      bus.write(at(2, 0x04), 0x2);
      expect(bus.read(at(2, 0x04))).to.equal(0x2);
      const ticks = (word) => (word >>> 11) * 2000 + (word & 0x7ff);
      const before = ticks(bus.read(SLT.subseconds));
      await bus.clock.sleep(250);
      expect((ticks(bus.read(SLT.subseconds)) - before + 2e7) % 2e7).to.be.closeTo(5e6, 100);
    });
    expect(said).to.match(/Never recorded.*(0xC00008|BoardID)/i);
    expect(said).to.match(/never had: slot 2 Control\.\n.*but not now: .*slot 2 hrMeasEnable/);
  });

  it('ends a program that waits for what was never recorded, and one that leaves the run out', async () => {
    await using(openRaw(released('slt.rec')), async (bus) => {
      const waiting = async () => {
        while (bus.read(SLT_FILL) === 0) await bus.clock.sleep(100);
      };
      expect((await rejection(waiting())).message).to.include('has run out');
    });
    await using(openRaw(released('info.rec')), (bus) => {
      expect(thrown(() => bus.write(SLT.command, RELEASE)).message).to.include('a further release');
    });
    const failure = await rejection(using(openRaw(released('slt.rec')), () => {}));
    expect(failure.message).to.match(/ended early.*entries of SLT EventFIFOData/);
  });

  it('lets the program clear a fault that the recorded one left latched', async () => {
    const record = join(scratch(), 'bus.rec');
    const device = plainFile();
    await using(openBus(`file:${device}`), (bus) => bus.write(SLT.status, INHIBITED | 0x402));
    await using(openBus(`file:${device}`, { record }), (bus) => bus.read(SLT.status));
    fromOtherVersion(record);
    await using(openRaw(record), (bus) => {
      bus.write(SLT.status, 0x400);
      expect(bus.read(SLT.status)).to.equal(INHIBITED | 0x2);
    });
  });

  const measured = ({ events, hitRates, histograms, summary: { lost, warnings } }) => {
    const traces = events.map((event) => event.samples?.join());
    return {
      events: events.map((event) => [identity(event), event.energy, event.flags]),
      traces,
      hitRates,
      histograms,
      lost,
      warnings,
    };
  };
  const hits = (rate) => ({ channels: { 4: { hits: { rate, height: 500, spread: 20 } } } });
  const runs = [
    ...GENERATIONS.map((generation) => [generation, 'energy', 3000]),
    [2, 'trace', 150],
    [3, 'histogram', 300],
  ];
  for (const [generation, mode, rate] of runs) {
    it(`gives a run of generation ${generation} in ${mode} mode at ${rate} Hz to a slower reader`, async () => {
      const options = {
        settings: settingsFor({ histogram: { seconds: 1 } }),
        mode,
        seconds: mode === 'histogram' ? 2 : 1,
      };
      const [original, path] = await recorded(oneBoard(generation, hits(rate)), (crate) => take(crate, options));
      expect(original.summary.events).to.be.above(rate / 2);
      const replayed = await using(openCrate(`replay:${path}`), (crate) => {
        slowDown(crate, 7);
        return take(crate, options);
      });
      expect(measured(replayed)).to.eql(measured(original));
    });
  }

  it("repeats the self-test's findings about a FIFO", async () => {
    const only = ['fifo-pointers', 'fifo-release', 'interrupt-mask'];
    const findings = async (crate) => {
      const { checks, facts } = await selfTest(crate, { only });
      return [...checks, ...facts].map(({ name, status, verdict, detail }) => [name, status ?? verdict, detail]);
    };
    const [original, path] = await recorded(oneBoard(3), findings);
    expect(original.map(([name]) => name)).to.include.members(only);
    expect(await using(openCrate(`replay:${path}`), findings)).to.eql(original);
  });

  it('answers each step of a scan after its own write, however the program waits', async () => {
    async function scan(crate, wait) {
      const { registers } = crate.board(3);
      registers.hrMeasEnable.write(1 << 4);
      await crate.board(3).filter.set({ shaping: 4, gap: 5 });
      await crate.board(3).setMode('run');
      await crate.slt.release();
      const counts = [];
      for (const threshold of [1000, 8000, 20_000]) {
        registers.threshold(4).write(threshold);
        await wait();
        counts.push(registers.hitRate(4).get('count'));
      }
      await crate.slt.inhibit();
      return counts;
    }
    const sleeping = (crate) => scan(crate, () => crate.bus.clock.sleep(2100));
    const [counts, path] = await recorded(oneBoard(3, hits(200)), sleeping);
    expect(new Set(counts).size).to.equal(3);
    expect(await using(openCrate(`replay:${path}`), sleeping)).to.eql(counts);
    expect(await using(openCrate(`replay:${path}`), (crate) => scan(crate, () => {}))).to.eql(counts);
  });
});

describe('the listing of a recording', () => {
  it('has every word of every opening', async () => {
    const [text, json] = await Promise.all(
      [[], ['--json']].map((more) => cli(['inspect', released('trace.rec'), ...more])),
    );
    const { busReads, busWrites } = expected['inspect trace'].summaries[0];
    expect(text.stdout)
      .to.match(/^0 open {2}sim:older.yaml \(simulated\)/)
      .and.match(/\n0 close\n$/);
    expect(text.stdout.match(/RAMdata/g)).to.have.length(14 * 1024);
    expect(text.stdout.match(/^0 write/gm)).to.have.length(busWrites);
    const reads = JSON.parse(json.stdout).flatMap(({ kind, words }) => (kind === 'read' ? words : []));
    expect(reads.length)
      .to.equal(text.stdout.match(/^0 read/gm).length)
      .and.be.above(busReads);
  });

  it('goes as far as a damaged file does, and then fails', async () => {
    const [path, bytes] = [join(scratch(), 'bad.rec'), readFileSync(released('info.rec'))];
    writeFileSync(path, bytes.fill(0xff, bytes.length - 8));
    const { status, stdout, stderr } = await cli(['inspect', path]);
    expect(stdout).to.match(/^0 open.*\n0 damage\n$/);
    expect(stderr).to.include('is damaged from byte');
    expect(status).to.not.equal(0);
  });
});
