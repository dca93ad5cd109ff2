import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { inspect } from '#lib/runfile/inspect.js';
import { root, scratch, startCli, waitFor } from '../support/index.js';
import { readAll } from '../support/run-files.js';
import { oneBoard, settingsFor, sum, take, withSim } from '../support/runs.js';

const plain = (events) =>
  events.map((event) => ({ ...event, samples: event.samples?.join(), flagged: event.sampleFlags?.join() }));

describe("a run's own file", () => {
  const source = { everyChannel: { hits: { rate: 3, height: 700, spread: 50 } } };
  for (const [mode, readout] of [
    ['energy', 'flt'],
    ['energy', 'slt'],
    ['trace', 'flt'],
    ['histogram', 'flt'],
  ]) {
    it(`gives back what the run delivered, in ${mode} mode through the ${readout.toUpperCase()}`, async () => {
      const out = join(scratch(), 'run.orca');
      const settings = settingsFor({ histogram: { seconds: 1 } }, { readout, crate: 1 });
      const taken = await withSim(oneBoard(3, source), (crate) => take(crate, { mode, seconds: 2, settings, out }));
      const read = await readAll(out);
      expect(taken.summary.events).to.be.above(100);
      expect(plain(read.events)).to.deep.equal(plain(taken.events));
      for (const kind of ['hitRates', 'histograms', 'notes'])
        expect(JSON.stringify(read[kind])).to.equal(JSON.stringify(taken[kind]));
      expect(read.file.header.info.crates[0]).to.nested.include({ mode, readout, 'settings.boards[0].shaping': 4 });
      const found = await inspect(read.file);
      expect(found).to.deep.include({
        complete: true,
        simulated: true,
        warnings: [],
        skipped: {},
        traces: taken.summary.traces,
      });
      expect(found.events + sum(found.channels.map((entry) => entry.histogramCounts))).to.equal(taken.summary.events);
    });
  }
});

// Never write these anew: they stand for the files that users have. Each is one second of two hits of height 700, at
// 0.25 and 0.75 s, on channel 5 of slot 3 with shaping 6.
describe('a stored file of format version 1', () => {
  const second = Date.parse('2024-01-01T00:00:02Z') / 1000;
  for (const mode of ['energy', 'trace', 'histogram']) {
    it(`opens whole, in ${mode} mode`, async () => {
      const path = join(root, `test/fixtures/format-1/${mode}.run`);
      const { file, error, events, hitRates, histograms, notes } = await readAll(path);
      expect(readFileSync(path, 'latin1')).to.include('<key>FormatVersion</key>\n<integer>1</integer>');
      expect([error, file.complete, file.warnings, file.skipped]).to.deep.equal([undefined, true, [], {}]);
      expect(file.header).to.nested.include({
        runNumber: 12,
        'info.crates[0].settings.boards[0].channels[5].threshold': 2500,
      });
      expect(hitRates.filter(({ count }) => count > 0).map(({ channel, rate }) => [channel, rate])).to.deep.equal([
        [5, 2],
      ]);
      expect(notes.at(-1).summary).to.include({ events: 2, lost: 0, mode });
      if (mode === 'histogram')
        return expect(histograms.map(({ counts }) => counts[(700 * 64) >> 7])).to.deep.equal([2]);
      expect(events.map((event) => event.subseconds)).to.deep.equal([5e6, 15e6]);
      for (const event of events) {
        expect(event).to.include({ crate: 1, slot: 3, channel: 5, seconds: second, energy: 700 * 64, flags: 0 });
        expect(event.samples?.length).to.equal(mode === 'trace' ? 2048 : undefined);
      }
    });
  }
});

describe('the monitor of a command', () => {
  it('does not outlive a run that could not begin', async () => {
    const { status } = await startCli(['acquire', '--device', 'sim', '--monitor', '0', '--config', 'none.yaml']).done;
    expect(status).to.equal(2);
  });

  it('prints its address, serves spectra and traces of a run, and ends on Ctrl-C', async () => {
    const { child, output, done } = startCli(['monitor', '--device', 'sim', '--port', '0']);
    try {
      const url = (await waitFor(() => output.stdout)).trim();
      const view = await waitFor(async () => {
        const response = await fetch(`${url}api/channel/0/1/9`);
        const channel = response.ok && (await response.json());
        return channel.traces?.length > 0 && channel;
      });
      expect([view.traces[0].samples.length, view.spectra.length]).to.deep.equal([2048, 1]);
    } finally {
      child.kill('SIGINT');
    }
    const { status, stderr } = await done;
    expect([status, stderr.includes('SIMULATED')]).to.deep.equal([0, true]);
  });
});
