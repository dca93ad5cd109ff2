/* global document */
import { writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { openRunFile } from '#lib/runfile/run-file.js';
import { renderPage } from '#lib/web/html.js';
import { startMonitor } from '#lib/web/monitor.js';
import { gatherReport } from '#lib/web/report.js';
import { launchBrowser, visit } from '../support/browser.js';
import * as R from '../support/records.js';
import { ownFile, scanRecords } from '../support/run-files.js';

const { T0 } = R;
const MARKUP = '</script><img src=x onerror=alert(1)><!-- {{style}} $&';
// The manual's example: with shaping 4 and gap 5, a step of 1400 gives 22400.
const step = Array.from({ length: 2048 }, (_, i) => (i < 1000 ? 400 : 1800) | (i === 1026 ? 0x8000 : 0));
const setup = R.crateSetup({ device: MARKUP, boards: [R.boardSettings(3, { shaping: 4, gap: 5 })] });
const RECORDS = [
  R.sltRecord(1, [...Array(30).fill({ channel: 1, energy: 1000 }), ...Array(10).fill({ channel: 1, energy: 3000 })]),
  R.waveformRecord({ channel: 2, energy: 22_400, flags: 16 }, step),
  R.hitRateRecord({}, { 1: 1500, 2: 1 }),
  R.noteRecord({ type: 'warning', crate: 1, second: T0, message: MARKUP }),
  R.statusRecord(T0 + 1, { events: 41, lost: 5, boards: [{ fifoFill: 0.25, lost: 5, problems: ['no power'] }] }),
];

const cell = (page, slot, channel) => page.locator(`#map [aria-label^="Slot ${slot}, channel ${channel}:"]`);
const shows = (page, selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor();
const picture = (page, id) => page.locator(`#${id} canvas`).evaluate((canvas) => canvas.toDataURL());

/** Moves the pointer to a share of a plot's width. */
async function point(page, id, share) {
  const { x, y, width, height } = await page.locator(`#${id} .u-over`).boundingBox();
  await page.mouse.move(x + share * width, y + height / 2);
}

async function drag(page, id, from, to) {
  await point(page, id, from);
  await page.mouse.down();
  await point(page, id, to);
  await page.mouse.up();
}

describe('in a browser', function () {
  this.timeout(60_000);
  let browser;
  before(async function () {
    browser = await launchBrowser(this);
  });
  after(() => browser?.close());

  describe('a report', () => {
    let page, errors, requests;
    before(async () => {
      const info = { ...R.runInfo(), crates: [setup, R.crateSetup({ crate: 2, boards: [R.boardSettings(9)] })] };
      const path = await ownFile([...RECORDS, R.energyRecord({ crate: 2, slot: 9, channel: 4, energy: 77 })], info);
      writeFileSync(`${path}.html`, renderPage(await gatherReport(await openRunFile(path))));
      ({ page, errors, requests } = await visit(browser, pathToFileURL(`${path}.html`).href));
    });
    afterEach(() => expect(errors).to.deep.equal([]));

    it('shows rates, losses, health and settings, marks simulated data, and loads nothing', async () => {
      await shows(page, '#spectrum-note', '40 counts · mean 1\u202f500 · σ 866');
      expect(await page.locator('#simulated').isVisible()).to.equal(true);
      expect(await page.locator('#map button').count()).to.equal(480);
      expect([await cell(page, 3, 1).innerText(), await cell(page, 3, 8).innerText()]).to.deep.equal(['1.5k', 'off']);
      expect(await page.locator('#map .state:not(.absent)').allInnerTexts()).to.deep.equal(['25%', '≥5', 'fault']);
      expect(await page.locator('#settings').innerText()).to.match(/shaping\s+4/);
      expect(await page.locator('#gallery button').count()).to.equal(2);
      expect(requests).to.have.length(1);
    });

    it("keeps a file's text as text", async () => {
      for (const id of ['subtitle', 'messages', 'settings'])
        expect(await page.locator(`#${id}`).textContent()).to.include(MARKUP);
      expect(await page.evaluate(() => document.images.length)).to.equal(0);
    });

    it('switches the scale of a spectrum, and zooms in and out', async () => {
      const logarithmic = await picture(page, 'spectrum');
      await page.click('#spectrum-linear');
      expect(await picture(page, 'spectrum')).to.not.equal(logarithmic);
      await drag(page, 'spectrum', 0.6, 0.99);
      await shows(page, '#spectrum-note', '10 counts · mean 3\u202f000 · σ 0');
      await page.click('#spectrum-unzoom');
      await shows(page, '#spectrum-note', '40 counts');
    });

    it("draws a trace with the filter's output of the manual's example", async () => {
      await cell(page, 3, 1).press('ArrowDown');
      await shows(page, '#trace-note', 'energy 22\u202f400 · pile up');
      // The flat top lasts from sample 1015 to 1020, and the pointer moves by several samples a pixel.
      const readings = [];
      for (let sample = 1011; sample <= 1026; sample += 3) {
        await point(page, 'trace', sample / 2047);
        readings.push(Number((await page.locator('#trace .u-value').last().textContent()).replace(/\s/g, '')));
      }
      expect(Math.max(...readings)).to.equal(22_400);
    });

    it('shows each crate of the file', async () => {
      await page.selectOption('#crate', '2');
      await shows(page, '#spectrum-panel', /slot 9, channel 4[^]*mean 77/);
    });
  });

  it("a report's rate curve runs right up to a pause", async () => {
    const path = await ownFile(scanRecords());
    writeFileSync(`${path}.html`, renderPage(await gatherReport(await openRunFile(path))));
    const { page } = await visit(browser, `${pathToFileURL(path).href}.html`);
    // Of its six seconds, the fifth is paused.
    const [first, beforePause] = await page.locator('#crate-rate canvas').evaluate((canvas) => {
      const area = canvas.parentElement.querySelector('.u-over');
      const y = area.offsetTop + 0.93 * area.offsetHeight;
      const colourAt = (x) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data];
      return [0.4, 3.4].map((second) => colourAt(area.offsetLeft + (second / 6) * area.offsetWidth));
    });
    expect(first[3]).to.be.above(0);
    expect(beforePause).to.eql(first);
  });

  it("a report draws the disc, spectra in keV and the sub-runs, with the user's words as text", async () => {
    const channels = R.boardSettings(3).channels.map((keys, n) => {
      return {
        ...keys,
        enabled: n < 3,
        keVPerCount: 0.5,
        segment: n === 0 ? 7 : n + 20,
        group: n === 1 ? MARKUP : 'FPD',
      };
    });
    const mapped = R.crateSetup({ mode: 'energy', boards: [R.boardSettings(3, { channels })] });
    const records = scanRecords(mapped, { volts: 18_575, [MARKUP]: 1, text: MARKUP });
    const path = await ownFile([R.hitRateRecord({}, { 0: 500, 2: 0, 3: 0 }), ...records], {
      ...R.runInfo(),
      crates: [mapped],
    });
    writeFileSync(`${path}.html`, renderPage(await gatherReport(await openRunFile(path))));
    const { page, errors } = await visit(browser, `${pathToFileURL(path).href}.html#1/3/1`);
    await shows(page, '#spectrum-panel', MARKUP);
    // Pixel 7 is the one above the centre, at a radius of about 0.25.
    const { x, y, width, height } = await page.locator('#disc').boundingBox();
    await page.mouse.click(x + width / 2, y + height / 2 - 0.125 * Math.min(width, height));
    await shows(page, '#spectrum-panel', /pixel 7 · slot 3, channel 0[^]*5 counts · mean 50[.\d]* keV/);
    expect(await page.locator('#odd-pixels li').first().innerText()).to.match(/^dead\s+22$/);
    expect(await page.locator('#sum-source option').allTextContents()).to.eql(['focal plane', MARKUP, 'all channels']);
    expect(await page.locator('#scan-value option').allTextContents()).to.eql(['volts', MARKUP, 'sub-run']);
    await shows(page, '#sub-runs-note', 'between sub-runs: 2 events in 1 s live');
    // The added hit rates are not in the file's summary, so its losses are not exact.
    const row = await page.locator('#sub-runs tr:last-child td').allTextContents();
    expect(row).to.eql(['1', '18575', '1', MARKUP, '2023-11-14 22:13:23', '3', '2', '4', '≥ 5', '2']);
    expect([errors, await page.evaluate(() => document.images.length)]).to.deep.equal([[], 0]);
  });

  it('the monitor follows a run, keeps its zoom, and says when it has lost touch', async () => {
    const monitor = await startMonitor({ port: 0 });
    try {
      monitor.open({ ...R.runInfo(), crates: [setup] });
      monitor.write(R.words(...RECORDS));
      const { page, errors, requests } = await visit(browser, monitor.url);
      await cell(page, 3, 2).click();
      await shows(page, '#trace-note', 'energy 22\u202f400');
      await cell(page, 3, 1).click();
      await shows(page, '#spectrum-note', '40 counts');
      await drag(page, 'spectrum', 0.6, 0.99);
      monitor.write(R.words(RECORDS[0], R.hitRateRecord({ second: T0 + 1 }, { 1: 250 }), R.statusRecord(T0 + 2)));
      await shows(page, '#spectrum-note', '20 counts');
      await shows(page, '#map button', '250');
      expect(await page.locator('#state').textContent()).to.equal('Running');
      expect([errors, requests.filter((url) => !url.startsWith(monitor.url))]).to.deep.equal([[], []]);
      await monitor.close();
      await shows(page, '#state', 'Disconnected');
    } finally {
      await monitor.close();
    }
  });
});
