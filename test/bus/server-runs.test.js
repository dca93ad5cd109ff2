import { expect } from 'chai';
import { openBus } from '#lib/bus/open.js';
import { decodeConfiguration, encodeConfiguration } from '#lib/bus/orca/configuration.js';
import { ServerRuns } from '#lib/bus/orca/server-runs.js';
import { captured } from '../support/captures.js';
import { thrown } from '../support/devices.js';
import { startOrcaMock } from '../support/orca-mock.js';
import { payloadOf } from '../support/packets.js';

describe("the run commands, against the captures of ORCA's server", () => {
  let mock, bus;
  afterEach(async () => {
    bus?.close();
    await mock?.stop();
    mock = bus = undefined;
  });

  for (const [file, runMode, flags] of [
    ['run-energy', 0, 0x220000],
    ['run-slt', 0, 0x20000],
    ['run-trace', 1, 0x220000],
  ]) {
    it(`send the requests of ${file} byte for byte, and take its replies`, async function () {
      const exchanges = captured(this, file);
      const named = (name) => exchanges.find((exchange) => exchange.name === name);
      const changed = (name, words) => {
        const request = Buffer.from(named(name).request);
        for (const [at, word] of Object.entries(words)) request.writeUInt32LE(word, 272 + 4 * at);
        return { ...named(name), request };
      };
      // We leave out the words that the server does not use, and choose other limits.
      const configuration = changed('configuration', { 3: 0, 4: 0, 5: 0, 20: 0, 294: 0 });
      const limits = [changed('fetch limit', { 0: 512 * 1024 }), changed('polling limit', { 0: 0 })];
      const [idle, configured, running] = ['drained', 'configured', 'running'].map((state) =>
        named(`status, ${state}`),
      );
      const script = [idle, configuration, configured, ...limits, named('start'), configured, running];
      script.push(named('fetch, nothing'), running, named('stop'), named('status, stopped'), named('fetch'), idle);
      mock = await startOrcaMock({ script });
      bus = await openBus(mock.device);

      const board = { energyId: 11 << 18, waveformId: 12 << 18, histogramId: 13 << 18, slot: 1, crate: 0, channels: 1 };
      Object.assign(board, { postTrigger: 1024, hardwareMode: 1, flags, runMode, shaping: 6, boxcar: 0 });
      const slt = { station: 11, crate: 0, energyId: 17 << 18, revision: 0x3010004 };
      const wanted = { slt, boards: [{ ...board, version: 0x20010301, pVersion: 0x20010301 }] };
      expect(decodeConfiguration(Uint32Array.from(payloadOf(named('configuration').request)))).to.eql(wanted);

      const runs = new ServerRuns(bus);
      const words = new Uint32Array(1 << 19);
      await runs.start(wanted);
      expect([runs.isOurs(), runs.fetch(words)]).to.eql([false, 0]);
      runs.stop();
      const records = payloadOf(named('fetch').reply);
      expect(runs.status()).to.include({ state: 0, waitingWords: records.length + 2, droppedBytes: 0 });
      expect([...words.subarray(0, runs.fetch(words))]).to.eql(records);
      runs.stop();
    });
  }

  it('are refused on a bus that only looks', async () => {
    mock = await startOrcaMock();
    bus = await openBus(mock.device, { readOnly: true });
    expect(thrown(() => new ServerRuns(bus).stop()).code).to.equal('denied');
  });

  it('chain twenty boards', () => {
    const ids = { energyId: 1 << 18, waveformId: 2 << 18, histogramId: 3 << 18 };
    const boards = Array.from({ length: 20 }, (_, i) => ({ ...ids, slot: i + 1 }));
    const words = encodeConfiguration({ slt: { station: 11 }, boards });
    const next = Array.from({ length: 21 }, (_, block) => words[2 + 276 * block + 271] | 0);
    expect([words[1], next]).to.eql([21, [21, ...boards.slice(1).map(({ slot }) => slot), -1]]);
  });
});
