import { expect } from 'chai';
import { amendSettings, applySettings, loadSettings, settingsForRun } from '#lib/settings/index.js';
import { InputError } from '#lib/common/errors.js';
import { useSimCrates } from '../support/settings.js';

const TWO = { boards: [{ slot: 1 }, { slot: 2 }] };

describe('the settings of a run', () => {
  const open = useSimCrates();

  for (const powerUpZeros of [false, true]) {
    it(`keeps DACs that were loaded on a fresh crate${powerUpZeros ? ' of zeros' : ''}, and names the defaults`, async () => {
      const { crate, sim } = await open({ ...TWO, readings: { powerUpZeros } });
      for (const board of crate.boards) await board.analog.load({ offset: 1000, gains: { 3: 77 } });
      const { warnings } = await crate.acquire({ seconds: 1 }).wait();
      expect([sim.dacs(1).offset, sim.dacs(2).gains[3]]).to.deep.equal([1000, 77]);
      expect(crate.board(1).filter.thresholds()).to.deep.equal(Array(24).fill(17000));
      expect(warnings).to.have.length(1);
      expect(warnings[0])
        .to.match(/^Slots 1-2: defaults .*shaping.*threshold, hitRate/)
        .and.not.match(/gain|offset/);
    });
  }

  it('keeps a filter that was set without thresholds, and thresholds that were set without a filter', async () => {
    const { crate } = await open({ ...TWO, readings: { powerUpZeros: true } });
    await crate.board(1).filter.set({ shaping: 5, gap: 3 });
    crate.board(2).filter.setThresholds({ 4: 5000 });
    crate.board(2).pixels.set({ 6: 'on' });
    const { settings, warnings } = settingsForRun(crate, undefined);
    const [first, second] = settings.boards;
    expect([first.shaping, first.gap, first.channels[0].threshold]).to.deep.equal([5, 3, 17000 / 4]);
    expect([second.shaping, second.channels[4].threshold, second.channels[5].threshold]).to.deep.equal([
      7, 5000, 17000,
    ]);
    expect(second.channels[6].pixel).to.equal('on');
    expect(warnings.map((text) => /shaping/.test(text))).to.deep.equal([false, true]);
  });

  it('takes what the boards hold where the file sets only the SLT', async () => {
    const { crate } = await open(TWO);
    await applySettings(crate, { boards: [{ slot: '1-2', gap: 4 }] });
    const { settings } = settingsForRun(crate, { slt: { strobe: 'internal' } });
    expect([settings.slt, ...settings.boards.map(({ gap }) => gap)]).to.deep.equal([{ strobe: 'internal' }, 4, 4]);
  });

  it('warns where no channel can trigger', async () => {
    const { crate } = await open(TWO);
    const boards = [
      { slot: 1, enabled: false },
      { slot: 2, threshold: 0xfffff },
    ];
    await applySettings(crate, { boards });
    expect((await crate.acquire({ seconds: 1 }).wait()).warnings.join()).to.match(/^No channel can trigger/);
    boards[0].channels = { 9: { enabled: true } };
    expect(settingsForRun(crate, { boards }).warnings).to.deep.equal([]);
  });

  describe('changed in mid-run', () => {
    const channels = { 2: { gain: 5, threshold: 640, segment: 9 } };
    const present = loadSettings({
      ...{ crate: 3, slt: { strobe: 'external' } },
      boards: [
        { slot: 1, shaping: 6, gap: 2, keVPerCount: 0.05, histogram: { min: 64, seconds: 2 }, channels },
        { slot: 2, gain: 9 },
      ],
    });
    const amend = async (source) => amendSettings((await open(TWO)).crate, present, source);

    it('changes what is given, and keeps all else', async () => {
      const expected = structuredClone(present);
      for (const channel of expected.boards[0].channels) channel.threshold = 9000;
      expect(await amend({ boards: [{ slot: 1, threshold: 9000 }] })).to.deep.equal({
        settings: expected,
        warnings: [],
      });
      expect((await amend({ slt: { inhibits: [1] } })).settings.slt).to.deep.equal({
        strobe: 'external',
        inhibits: [1],
      });
    });

    it("uses the run's calibration, and keeps levels in counts at another shaping", async () => {
      const { settings } = await amend({ boards: [{ slot: 1, shaping: 7, channels: { 0: { threshold: '5 keV' } } }] });
      const [{ histogram, channels }] = settings.boards;
      expect([channels[0].threshold, channels[2].threshold]).to.deep.equal([100 * 128, 10 * 128]);
      expect(histogram).to.include({ min: 128, binExponent: 8, seconds: 2 });
    });

    it('refuses another board or a conflict with what is kept, and keeps the number of the crate', async () => {
      const { crate } = await open({ boards: [...TWO.boards, { slot: 3 }] });
      expect(() => amendSettings(crate, present, { boards: [{ slot: 3 }] })).to.throw(
        InputError,
        'no part in this run',
      );
      expect(() => amendSettings(crate, present, { boards: [{ slot: 1, shaping: 8 }] })).to.throw(InputError, 'gap: 0');
      const { settings, warnings } = amendSettings(crate, present, { crate: 4 });
      expect([settings.crate, warnings.length]).to.deep.equal([3, 1]);
    });
  });
});
