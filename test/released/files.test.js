import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { headers } from '@nats-io/transport-node';
import { expect } from 'chai';
import { resolveAddress } from '#lib/broker/address.js';
import { sendLeftovers } from '#lib/broker/send-leftovers.js';
import { compileScenario } from '#lib/bus/sim/compile.js';
import { scenarioFileSchema } from '#lib/bus/sim/schema.js';
import { convertToText } from '#lib/export/convert.js';
import { loadSettings, openCrate, openRunFile } from '#lib/index.js';
import { inspect } from '#lib/runfile/inspect.js';
import { readLocatedFile } from '#lib/yaml/read.js';
import { collectHere, manage } from '../support/feeds.js';
import { cli, scratch } from '../support/index.js';
import { NatsServer } from '../support/nats-server.js';
import { expectAsBefore, expected, folder, released, unpacked } from './release-1.js';

const parseLines = (text) => text.trim().split('\n').map(JSON.parse);

async function rowsOf(path) {
  let text = '';
  await convertToText(await openRunFile(path), { format: 'jsonl' }, async (more) => (text += more));
  return parseLines(text);
}

describe('the files of release 1', () => {
  it('settings.yaml resolves as before', () => {
    expectAsBefore(loadSettings(released('settings.yaml')), expected['settings.yaml']);
  });

  for (const [name, generations] of Object.entries({ 'scenario.yaml': [3, 3], 'older.yaml': [2, 1] })) {
    it(`${name} resolves as before, and opens`, async () => {
      const { value, locate } = readLocatedFile(released(name), scenarioFileSchema);
      expectAsBefore(compileScenario(value, { folder, locate }), expected[name]);
      const crate = await openCrate(`sim:${released(name)}`);
      await crate.close();
      expect(crate.boards.map(({ slot }) => slot)).to.eql([2, 9]);
      expect(crate.boards.map(({ generation }) => generation)).to.eql(generations);
    });
  }

  // Each is alone in its folder, since the values are those of one file and not of all the parts of its run.
  function runFile(name) {
    const path = join(scratch(), `${name}.orca`);
    writeFileSync(path, unpacked(`${name}.orca`));
    return path;
  }

  for (const name of ['slt', 'trace', 'histogram', 'rolled', 'rolled_0001']) {
    it(`${name}.orca gives the same rows and the same inspection`, async () => {
      const path = runFile(name);
      expectAsBefore(await rowsOf(path), expected[`${name}.orca`]);
      const found = await inspect(await openRunFile(path));
      // Release 1 let a part pass for its whole run.
      const corrected = name.startsWith('rolled') && {
        complete: false,
        lostIsLowerBound: true,
        warnings: found.warnings,
      };
      expectAsBefore(found, { ...expected[`inspect ${name}`], ...corrected, path });
    });
  }

  it('gives a rolled run whole from its parts, with its live time', async () => {
    const found = await inspect(await openRunFile(['rolled_0001', 'rolled'].map(runFile)));
    expect(found).to.deep.include({
      events: 26,
      liveSeconds: 4,
      complete: true,
      lostIsLowerBound: false,
      warnings: [],
    });
  });

  it('gives them through the commands too', async () => {
    const path = runFile('trace');
    const [rows, found] = await Promise.all([
      cli(['convert', path, '--to', 'jsonl']),
      cli(['inspect', path, '--json']),
    ]);
    expectAsBefore(parseLines(rows.stdout), expected['trace.orca']);
    expectAsBefore(JSON.parse(found.stdout), { ...expected['inspect trace'], path });
  });

  // Its collector was killed in the middle of a run of two crates. `events` is what it gave when it went on itself.
  it("the collector's unfinished file is continued from the broker's messages", async function () {
    const { messages, file, progress, events } = JSON.parse(unpacked('collecting.json'));
    const server = await NatsServer.start(this);
    try {
      await manage(server.url, async (broker) => {
        await broker.streams.add({ name: 'old', subjects: ['old.>'], allow_direct: true, discard: 'new' });
        for (const { subject, data, ...message } of messages) {
          const head = headers();
          for (const [name, value] of Object.entries(message.headers)) head.set(name, value);
          await broker.jetstream().publish(subject, Buffer.from(data, 'base64'), { headers: head });
        }
      });
      const [out, said] = [join(scratch(), 'run.orca'), []];
      writeFileSync(out, file, 'base64');
      writeFileSync(`${out}.collecting`, progress);
      const result = await collectHere(server.url, { stream: 'old', crates: [0, 1], out, said });
      expect(said).to.eql([`Continuing run 4 in the unfinished ${out}.`]);
      const figures = { complete: true, events: 194, lostIsLowerBound: false, liveSeconds: 9 };
      for (const told of [result, await inspect(await openRunFile(out))]) expect(told).to.include(figures);
      const rows = (await rowsOf(out)).filter(({ type }) => type === 'event');
      expect(rows.map((e) => [e.crate, e.seconds, e.subseconds, e.energy])).to.eql(events);
    } finally {
      await server.kill();
    }
  });

  it('the spool is sent and collected', async function () {
    const server = await NatsServer.start(this);
    try {
      const [spool, out] = [scratch(), join(scratch(), 'run.orca')];
      cpSync(released('spool'), spool, { recursive: true });
      const sent = await sendLeftovers(resolveAddress(server.url, {}), spool, { timeoutSeconds: 20, warn() {} });
      expect(sent.complete).to.equal(true);
      expect(await collectHere(server.url, { crates: [3], out })).to.include({ complete: true, events: 171 });
      const events = (await rowsOf(out)).filter(({ type }) => type === 'event');
      expect(events.map((e) => [e.slot, e.channel, e.seconds, e.subseconds, e.energy])).to.eql(expected.spool);
    } finally {
      await server.kill();
    }
  });
});
