import { join } from 'node:path';
import { expect } from 'chai';
import { convertToText } from '#lib/export/convert.js';
import { applySettings, calibrateGains, openCrate, openRunFile } from '#lib/index.js';
import { cli, scratch } from '../support/index.js';
import { expectAsBefore, expected, folder, released, unpacked } from './release-1.js';

async function replay(name, ...args) {
  const { status, stdout, stderr } = await cli([...args, '--device', `replay:${name}`, '--json'], { cwd: folder });
  expect(status, stderr).to.equal(0);
  return JSON.parse(stdout);
}

/** The order in which the boards are read is the driver's to choose. */
const ofType = (rows, wanted) => rows.filter(({ type }) => type === wanted).sort((a, b) => a.slot - b.slot);

describe('the recordings of release 1', () => {
  for (const [name, mode] of Object.entries({ slt: 'energy', trace: 'trace' })) {
    it(`${name}.rec gives the events, hit rates and counts of ${name}.orca`, async () => {
      const out = join(scratch(), 'run.orca');
      const summary = await replay(`${name}.rec`, 'acquire', '-c', 'settings.yaml', '-s', '2', '-m', mode, '-o', out);
      let text = '';
      await convertToText(await openRunFile(out), { format: 'jsonl' }, async (more) => (text += more));
      const rows = text.trim().split('\n').map(JSON.parse);
      for (const type of ['event', 'hitRate'])
        expectAsBefore(ofType(rows, type), ofType(expected[`${name}.orca`], type));
      const [{ events, lost, doubtful, startSecond, seconds, boards, slt }] = expected[`inspect ${name}`].summaries;
      expectAsBefore(summary, { events, lost, doubtful, startSecond, seconds, boards, slt });
    });
  }

  it('trace-3.rec, of generation 3 boards, gives the same traces, and says that they were moved', async () => {
    const out = join(scratch(), 'run.orca');
    const args = ['acquire', '-c', 'settings.yaml', '-s', '1', '-m', 'trace', '-o', out, '-d', 'replay:trace-3.rec'];
    expect((await cli(args, { cwd: folder })).stderr).to.include('moved by a sample');
    const found = [];
    for await (const batch of await openRunFile(out)) for (const event of batch) found.push([...event.samples]);
    expect(found.sort()).to.eql(JSON.parse(unpacked('trace-3.json')).sort());
  });

  it('apply.rec gives the same changes', async () => {
    expectAsBefore(await replay('apply.rec', 'config', 'apply', 'settings.yaml'), expected['apply.rec']);
  });

  // Release 1 gave the values below as it recorded these two, on a board of generation 2.
  describe('in which boards were set up without the inhibit', () => {
    const settings = { boards: [{ slot: 2, gap: 3, enabled: false, channels: { 5: { enabled: true } } }] };
    async function replayed(name, work) {
      const [crate, { error }] = [await openCrate(`replay:${released(name)}`), console];
      console.error = () => {};
      try {
        return await work(crate);
      } finally {
        await crate.close().finally(() => (console.error = error));
      }
    }

    it('uninhibited.rec gives the same changes and the same capture', () =>
      replayed('uninhibited.rec', async (crate) => {
        await crate.slt.release();
        const changes = await applySettings(crate, settings);
        const samples = (await crate.board(2).capture([5])).get(5);
        await crate.slt.inhibit();
        expect([changes.length, samples[0], samples[1000]]).to.eql([53, 882, 887]);
      }));

    it('gains.rec gives the same calibration', () =>
      replayed('gains.rec', async (crate) => {
        const { channels } = await calibrateGains(crate, { settings, response: 600 });
        expect(channels).to.eql([{ slot: 2, channel: 5, value: 2423, measured: 599.4 }]);
      }));
  });

  it('info.rec shows the same crate', async () => {
    const [found, old] = [await replay('info.rec', 'info'), expected['info.rec']];
    expect(found.slt.aheadOfHost).to.be.closeTo(old.slt.aheadOfHost, 0.001);
    expectAsBefore(found, { ...old, slt: { ...old.slt, aheadOfHost: found.slt.aheadOfHost } });
  });
});
