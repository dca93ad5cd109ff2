import { request } from 'node:http';
import { connect } from 'node:net';
import { expect } from 'chai';
import { startMonitor } from '#lib/web/monitor.js';
import { serve } from '#lib/web/server.js';
import { rejection, waitFor } from '../support/index.js';
import * as R from '../support/records.js';

const { T0 } = R;

describe('the monitor', () => {
  let monitor;
  beforeEach(async () => (monitor = await startMonitor({ port: 0 })));
  afterEach(() => monitor.close());

  const get = (path) => waitFor(() => fetch(monitor.url + path).then((response) => response.ok && response));
  const view = async (path = 'run') => (await get(`api/${path}`)).json();
  const statusOf = (options) =>
    new Promise((resolve, reject) => {
      request(monitor.url, options, (response) => resolve(response.resume().statusCode))
        .on('error', reject)
        .end();
    });

  it('follows a run from before its start to its end, with the latest rate and trace', async () => {
    expect((await view()).state).to.equal('waiting');
    monitor.open(R.runInfo());
    for (const n of [1, 2]) {
      const trace = R.waveformRecord({ seconds: T0 + n, energy: n }, R.bins({ 0: n, 1000: 0x8000 }));
      const records = R.words(
        trace,
        R.hitRateRecord({ second: T0 + n }, { 0: 100 * n }),
        R.statusRecord(T0 + n + 1, { events: n }),
      );
      monitor.write(records);
      records.fill(0);
    }
    const run = await view();
    expect(run).to.include({ state: 'running', simulated: true, sampled: 1 });
    expect(run.crates[0]).to.include({ events: 2, rate: 200, lost: 0, lostIsLowerBound: false, duration: 2 });
    const settings = { filter: 'trapezoid', shaping: 6, gap: 7, threshold: 2500 };
    expect((await view('channel/1/3/0')).traces).to.deep.equal([
      { seconds: T0 + 2, subseconds: 0, energy: 2, flags: [], trigger: 1000, samples: R.bins({ 0: 2 }), settings },
    ]);
    monitor.write(R.words(R.summaryRecord()));
    expect((await view()).state).to.equal('ended');
  });

  it('serves its page and the run, however busy other viewers keep it', async () => {
    const slowly = () => (Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500), {});
    const server = await serve(0, { run: () => ({}), channel: slowly });
    const status = async (path) => (await fetch(`http://127.0.0.1:${server.address().port}/${path}`)).status;
    try {
      await waitFor(async () => (await status('api/channel/0/1/0')) === 503);
      expect(await Promise.all(['', 'api/run', '', 'api/run'].map(status))).to.eql([200, 200, 200, 200]);
    } finally {
      server.close().closeAllConnections();
    }
  });

  it('serves its page among many forgotten connections', async () => {
    const idle = Array.from({ length: 140 }, () =>
      connect(new URL(monitor.url).port, '127.0.0.1').on('error', () => {}),
    );
    await waitFor(() => idle.every(({ connecting }) => !connecting));
    expect(await statusOf({}).finally(() => idle.forEach((socket) => socket.destroy()))).to.equal(200);
  });

  it('keeps the last ten minutes of rates', async () => {
    monitor.open(R.runInfo());
    for (let i = 0; i < 700; i++) monitor.write(R.words(R.hitRateRecord({ second: T0 + i }, { 0: i })));
    expect((await view('channel/1/3/0')).history.rates).to.deep.equal([...Array(700).keys()].slice(100));
  });

  it('serves Prometheus metrics', async () => {
    monitor.open(R.runInfo());
    const boards = [{ fifoFill: 0.5, lost: 3, problems: ['no power'] }];
    monitor.write(
      R.words(R.hitRateRecord({ gate: 2 }, { 7: 5 }), R.statusRecord(T0 + 1, { events: 40, lost: 3, boards })),
    );
    const response = await get('metrics');
    expect(response.headers.get('content-type')).to.include('text/plain; version=0.0.4');
    expect((await response.text()).split('\n')).to.include.members([
      '# TYPE fltv4_events_total counter',
      'fltv4_events_total{crate="1"} 40',
      'fltv4_lost_events_total{crate="1"} 3',
      'fltv4_board_fifo_fill_ratio{crate="1",slot="3"} 0.5',
      'fltv4_board_healthy{crate="1",slot="3"} 0',
      'fltv4_hit_rate_hertz{crate="1",slot="3",channel="7"} 2.5',
      'fltv4_simulated 1',
    ]);
  });

  it('samples a flood of events and says so, but misses no status', async () => {
    monitor.open(R.runInfo());
    const flood = R.words(...Array(15).fill(R.sltRecord(1, Array(1360).fill({ energy: 5 }))));
    for (let i = 0; i < 5000; i++) monitor.write(flood);
    const events = 5000 * 15 * 1360;
    monitor.write(R.words(R.statusRecord(T0 + 1, { events })));
    const { sampled, crates } = await view();
    expect(sampled).to.be.above(0).and.below(1);
    expect(crates[0].events).to.equal(events);
    expect(crates[0].boards[0].channels[0].counts).to.equal(Math.round(sampled * events));
  });

  it('never stops a run, and says what it could not read', async () => {
    monitor.write(R.words([0, 0]));
    expect((await view()).messages[0].text).to.include('could not read');
  });

  it('only reads, and only under its own names', async () => {
    expect(monitor.url).to.match(/^http:\/\/127\.0\.0\.1:\d+\/$/);
    expect(await statusOf({ headers: { host: 'localhost:9' } })).to.equal(200);
    expect(await statusOf({ headers: { host: 'localhost.example' } })).to.equal(403);
    expect(await statusOf({ method: 'POST' })).to.equal(405);
    for (const path of ['/package.json', '/api/channel/1/21/0']) expect(await statusOf({ path })).to.equal(404);
  });

  it('names a port that is in use, and frees its own when closed', async () => {
    const port = Number(new URL(monitor.url).port);
    const error = await rejection(startMonitor({ port }));
    expect(error.cause.code).to.equal('EADDRINUSE');
    expect(error.message).to.include(`port ${port}: it is in use`);
    await get('');
    await monitor.close();
    monitor = await startMonitor({ port });
  });
});
