import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { resolveAddress } from '#lib/broker/address.js';
import { listRuns } from '#lib/broker/collect/list.js';
import { collectHere, energy, manage, openFeed, publishRun, readRun, summary, T0 } from '../support/feeds.js';
import { rejection, scratch, waitFor } from '../support/index.js';
import { NatsServer } from '../support/nats-server.js';

describe('choosing the run to collect', () => {
  let server, stream, said;
  let streams = 0;
  before(async function () {
    server = await NatsServer.start(this);
  });
  beforeEach(() => ([stream, said] = [`s${streams++}`, []]));
  after(() => server?.kill());

  const publish = (value, crates = [0, 1], run = 1) => publishRun(server.url, crates, value, { stream, run });
  const collect = (options) => collectHere(server.url, { stream, said, crates: [0, 1], ...options });
  const energies = async (options) => readRun((await collect(options)).file).events.map(({ value }) => value);
  const waiting = () => waitFor(() => said.some((text) => text.startsWith('Waiting')));
  const states = async () => (await listRuns(resolveAddress(server.url, { stream }), {})).map(({ state }) => state);

  it('takes the newest of two runs with one number, and says how to get the other', async () => {
    const earlier = await publish(11);
    await publish(22);
    expect(await energies()).to.eql([22, 22]);
    expect(earlier.every((id) => said[0].includes(id))).to.equal(true);
    expect(await states()).to.eql(['ended', 'collected']);
    expect(await energies({ feeds: earlier })).to.eql([11, 11]);
  });

  it('waits for a new run when the newest was collected before', async () => {
    await publish(11);
    await collect();
    const second = energies();
    await waiting();
    await publish(22);
    expect(await second).to.eql([22, 22]);
  });

  it('passes over a run that was never collected when told to take the next', async () => {
    await publish(11);
    const next = energies({ next: true });
    await waiting();
    await publish(22);
    expect(await next).to.eql([22, 22]);
  });

  it('takes a run that begins just after it rather than one that had ended', async () => {
    await publish(11);
    const collected = energies({ settleMs: 5000 });
    await new Promise((resolve) => setTimeout(resolve, 150));
    await publish(22);
    expect(await collected).to.eql([22, 22]);
  });

  it("waits for a slower crate, and does not take that crate's part of the run before", async () => {
    await publish(11);
    const fast = await openFeed(server.url, 0, { stream });
    await waitFor(async () => (await states()).length === 2);
    const collected = energies();
    await waiting();
    await publish(22, [1]);
    fast.put(energy(0, T0, 0, 22), summary(0, 1));
    await fast.sink.close();
    expect(await collected).to.eql([22, 22]);
  });

  it('takes the run whose number is given', async () => {
    await publish(11, [0, 1], 7);
    await publish(22, [0, 1], 8);
    expect(await energies({ run: 7 })).to.eql([11, 11]);
  });

  it('warns, also in the file, when it joins crates that did not run at the same time', async () => {
    await publish(11, [0]);
    await publish(11, [1]);
    const { file, warnings } = await collect();
    expect(warnings.join()).to.include('did not run at the same time');
    expect(readRun(file).notes[0].message).to.equal(warnings[0]);
  });

  it('warns when a crate may be one run behind the others', async () => {
    await publish(11, [0]);
    await publish(22);
    expect((await collect()).warnings.join()).to.include('another run 1 had only crate 0');
  });

  it('names the crates and makes no file when no run comes', async () => {
    const out = join(scratch(), 'run.orca');
    expect((await rejection(collect({ out, timeoutSeconds: 0.1 }))).message).to.include('crates 0, 1 began no new run');
    expect(existsSync(out)).to.equal(false);
  });

  it('refuses feeds that cannot be one run', async () => {
    const [[a0], [b0, b1]] = [await publish(11), await publish(22, [0, 1], 2)];
    const refusal = async (options) => (await rejection(collect(options))).message;
    expect(await refusal({ feeds: [a0, b0] })).to.include('two feeds of crate 0');
    expect(await refusal({ feeds: [a0, b1] })).to.include('is of run 2, not 1');
    expect(await refusal({ feeds: [b1], crates: [0] })).to.include('--crates does not name');
    expect(await refusal({ feeds: ['none'] })).to.include('has no feed none');
  });

  it("removes a run's records only when asked, and only its own", async () => {
    const earlier = await publish(11);
    await publish(22);
    await collect({ remove: true });
    expect(await states()).to.eql(['ended', 'removed']);
    const filter = { subjects_filter: `${stream}.*.*.*.records` };
    const { state } = await manage(server.url, ({ streams }) => streams.info(stream, filter));
    expect(Object.keys(state.subjects).map((subject) => subject.split('.')[3])).to.have.members(earlier);
    expect(await energies({ feeds: earlier })).to.eql([11, 11]);
  });
});
