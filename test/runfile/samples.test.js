import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { inspect } from '#lib/runfile/inspect.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { sharedFile } from '../support/index.js';
import { readAll } from '../support/run-files.js';

function checkEvent(event, row) {
  const { crate, card: slot, channel, eventSec: seconds, eventSubSec: subseconds } = row;
  expect(event).to.include({
    crate,
    slot,
    channel,
    seconds,
    subseconds,
    energy: row.energy_adc,
    eventId: row.fifoEventID,
  });
  if (row.tree === 'sltEnergy') {
    const bipolar = {
      peakHeight: row.PeakADC,
      peakTime: row.PeakPos,
      valleyDepth: row.ValleyADC,
      valleyTime: row.ValleyPos,
    };
    expect(event).to.include({ ...bipolar, multiplicity: row.multiplicity });
  } else {
    // OrcaRoot's energy rows keep 16 bits of the map.
    expect(event.channelMap & (row.waveform ? 0xffffff : 0xffff)).to.equal(row.channelMap);
    expect(event.precision).to.equal((row.eventInfo >> 16) & 3);
  }
  const stored = event.samples && [...event.samples].map((value, i) => value | (event.sampleFlags[i] << 13));
  expect(stored).to.deep.equal(row.waveform);
}

describe('the sample files', () => {
  for (const name of ['synthetic-flt-v4.orca', 'synthetic-flt-v4-big-endian.orca']) {
    it(`give OrcaRoot's values from ${name}`, async function () {
      const rows = JSON.parse(readFileSync(sharedFile(this, 'orca/samples/synthetic-flt-v4.expected.json'), 'utf8'));
      const rowsOf = (...trees) => rows.filter(({ tree }) => trees.includes(tree));
      const { events, subRuns, hitRates, histograms, file } = await readAll(sharedFile(this, `orca/samples/${name}`));

      const eventRows = rowsOf('energy', 'waveform', 'sltEnergy');
      expect(subRuns).to.deep.equal(eventRows.map((row) => row.subRunNumber ?? 0));
      eventRows.forEach((row, i) => checkEvent(events[i], row));

      const rates = rowsOf('hitrate').flatMap(({ second, rawData16, rawData32 }) =>
        rawData16.map((word, i) => [second, word >>> 20, rawData32?.[i] ?? word & 0xffff]),
      );
      expect(hitRates.map(({ second, channel, rate }) => [second, channel, rate])).to.deep.equal(rates);

      expect(histograms).to.have.length(2);
      rowsOf('histogram').forEach((row, i) => {
        expect(histograms[i]).to.include({ channel: row.channel, second: row.readoutSec, duration: row.refreshTime });
        expect(histograms[i]).to.include({ min: row.offsetEMin, binExponent: row.binSize, cycle: row.histogramID });
        expect([...histograms[i].counts]).to.deep.equal(Object.assign(Array(2048).fill(0), row.histogram));
      });
      expect(file).to.deep.include({ warnings: [], skipped: {}, complete: true });
    });
  }

  it("show ORCA's own file of another digitizer as a whole run of nine foreign records", async function () {
    const found = await inspect(
      await openRunFile(sharedFile(this, 'orca/samples/l200-p14-r004-cal-20250606T010224Z.orca')),
    );
    expect(found).to.deep.include({ events: 0, complete: true, simulated: false, warnings: [], boards: [] });
    expect(found.startTime).to.equal(Date.parse('2025-06-06T01:02:24Z') / 1000);
    expect(Object.values(found.skipped).reduce((a, b) => a + b)).to.equal(9);
  });
});
