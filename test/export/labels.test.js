import { join } from 'node:path';
import { expect } from 'chai';
import { parse } from 'csv-parse/sync';
import { convertToFile, convertToText } from '#lib/export/convert.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { scratch } from '../support/index.js';
import { askPython } from '../support/python.js';
import * as R from '../support/records.js';
import { gather, ownFile, scanRecords } from '../support/run-files.js';

const GROUP = '=cmd("Süd", 1)';

/** Channel 0 is calibrated. An energy of 6400 is 100 counts at shaping 6, and 50 at shaping 7. */
function setupAt(shaping) {
  const board = R.boardSettings(3, { shaping });
  Object.assign(board.channels[0], { segment: 17, group: GROUP, keVPerCount: 0.25, keVOffset: 1 });
  return R.crateSetup({ boards: [board] });
}

describe('segments, keV and sub-runs', () => {
  let file;
  before(async () => {
    file = await openRunFile(await ownFile(scanRecords(setupAt(7)), { ...R.runInfo(), crates: [setupAt(6)] }));
  });
  async function exported(options) {
    let text = '';
    const result = await convertToText(file, { format: 'jsonl', ...options }, async (piece) => void (text += piece));
    const rows =
      options.format === 'csv'
        ? parse(text, { columns: true })
        : text
            .split('\n')
            .filter(Boolean)
            .map((line) => JSON.parse(line));
    return { ...result, rows };
  }

  it("are on events and in columns, by each sub-run's own settings", async () => {
    const { events } = await gather(file);
    expect(events.map(({ keV }) => keV ?? '-').join()).to.equal('26,-,26,-,26,-,13.5,-,13.5,-');
    expect(events.slice(0, 2).map(({ segment, group }) => [segment, group])).to.deep.equal([
      [17, GROUP],
      [undefined, undefined],
    ]);
    const columns = { segment: [], group: [], keV: [] };
    for await (const batch of file) for (const name in columns) columns[name].push(...batch[name]);
    expect(Object.values(columns).map((column) => column.slice(-2))).to.deep.equal([
      [17, -1],
      [GROUP, undefined],
      [13.5, NaN],
    ]);
  });

  it('are in JSON Lines where they are known', async () => {
    const { rows } = await exported({});
    expect(rows[0]).to.include({ type: 'event', segment: 17, group: GROUP, keV: 26, subRun: 0, betweenSubRuns: false });
    expect(rows[1]).not.to.have.any.keys('segment', 'group', 'keV');
    expect(rows.find(({ type }) => type === 'hitRate')).to.include({ segment: 17, group: GROUP });
    expect(rows.filter((row) => row.betweenSubRuns).map((row) => (row.seconds ?? row.second) - R.T0)).to.deep.equal([
      2, 2, 2,
    ]);
  });

  it('are the last columns of a CSV file, where a group stays text', async () => {
    const { rows } = await exported({ format: 'csv' });
    expect(Object.keys(rows[0]).slice(-7).join()).to.equal('subRun,simulated,samples,betweenSubRuns,segment,group,keV');
    expect(rows[0]).to.include({ segment: '17', group: `'${GROUP}`, keV: '26' });
    expect(rows[1]).to.include({ segment: '', group: '', keV: '' });
    const settings = (await exported({ format: 'csv', types: ['settings'], channel: [0] })).rows;
    expect(settings.map(({ subRun, shaping, keVPerCount }) => [subRun, shaping, keVPerCount].join())).to.deep.equal([
      '0,6,0.25',
      '1,7,0.25',
    ]);
  });

  it('select rows, whose live time is then that of the selection', async () => {
    const step = await exported({ subRun: [1], segment: [17], types: ['event', 'settings'] });
    expect(step.rows.map((row) => row.keV ?? row.shaping)).to.deep.equal([7, 13.5, 13.5]);
    expect(step).to.include({ seconds: 3, liveSeconds: 2 });
    expect(await exported({ subRun: [0] })).to.include({ events: 4, hitRates: 2, liveSeconds: 2 });
    const unmapped = await openRunFile(await ownFile(scanRecords()));
    const { warnings } = await convertToText(unmapped, { format: 'csv', segment: [17] }, async () => {});
    expect(warnings.join()).to.include('no segments');
  });

  it('are in HDF5, with the live time and a table of the sub-runs', async function () {
    const path = join(scratch(), 'run.h5');
    await convertToFile(file, { format: 'hdf5' }, path, false);
    const found = askPython(
      this,
      path,
      `{'live': f.attrs['liveSeconds'], 'bySubRun': {n: d[:] for n, d in f['bySubRun'].items()},
        'keV': [str(x) for x in f['events/keV'][-2:]], 'segment': f['events/segment'][:2], 'group': f['events/group'][:2],
        'between': f['events/betweenSubRuns'][:], 'keVPerCount': f['settings/keVPerCount'][24], 'shaping': f['settings/shaping'][::24]}`,
    );
    expect(found).to.deep.include({
      live: 5,
      keV: ['13.5', 'nan'],
      segment: [17, -1],
      group: [GROUP, ''],
      keVPerCount: 0.25,
    });
    expect([found.between.join(''), found.shaping]).to.deep.equal(['0000110000', [6, 7]]);
    expect(found.bySubRun).to.deep.include({ subRun: [0, 1], liveSeconds: [2, 2], events: [4, 4], lost: [0, 5] });
    expect(found.bySubRun.values).to.deep.equal(['{}', '{"volts":18575}']);
  });
});
