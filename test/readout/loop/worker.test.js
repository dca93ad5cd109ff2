// The readout's thread, played in this one, on a software crate whose time passes with each step.
import { syncBuiltinESMExports } from 'node:module';
import os from 'node:os';
import threads, { MessageChannel } from 'node:worker_threads';
import { expect } from 'chai';
import { RealClock } from '#lib/bus/sim/clock.js';
import { NativeBus } from '#lib/bus/native-bus.js';
import { Ring } from '#lib/readout/context/record-buffer.js';
import { Engine } from '#lib/readout/loop/engine.js';
import { takeNap } from '#lib/readout/loop/pacer.js';
import { planRun } from '#lib/readout/run/planning.js';
import { prepareCrate } from '#lib/readout/run/preparation.js';
import { oneBoard, settingsFor, withSim } from '../../support/runs.js';

/** Does `work` with properties replaced, each given as `[object, key, value]`. */
async function replacing(list, work) {
  const originals = list.map(([object, key]) => Object.getOwnPropertyDescriptor(object, key));
  for (const [object, key, value] of list) Object.defineProperty(object, key, { value, configurable: true });
  syncBuiltinESMExports();
  try {
    return await work();
  } finally {
    list.forEach(([object, key], i) =>
      originals[i] ? Object.defineProperty(object, key, originals[i]) : delete object[key],
    );
    syncBuiltinESMExports();
  }
}

let loads = 0;

/** `log` has the naps, the waits for work, the closings, and what was posted where. Each step takes `stepMs` of the host. */
function inWorker({ seconds = 1, stepMs = 1, orders = () => [], inlet = false, alter } = {}) {
  const source = { channels: { 0: { hits: { rate: 10, phase: 0.5, height: 500, periodic: true } } } };
  return withSim(oneBoard(3, source, { clocksSet: true }), async (crate, sim) => {
    const plan = planRun(crate, { seconds, settings: settingsFor() });
    await prepareCrate(crate, plan, {});
    const [log, messages, ring, { port1, port2 }] = [[], [], Ring.ofSize(1 << 20), new MessageChannel()];
    const post = (where) => (message) => {
      log.push(
        Array.isArray(message)
          ? `${message.length ? 'chunks' : 'nothing'} to ${where}`
          : 'id' in message
            ? 'answer'
            : 'report',
      );
      messages.push(message);
    };
    port2.postMessage = post('parent');
    for (const order of orders(plan.setup.settings)) port1.postMessage(order);
    const workerData = {
      bus: await replacing([[crate.bus.clock, 'virtual', false]], () => crate.bus.share()),
      ...{ plan: structuredClone(plan), memory: ring.memory },
      inlet: inlet ? { postMessage: post('inlet'), close: () => log.push('inlet closed') } : undefined,
    };
    alter?.({ workerData, ring, sim });
    const [{ step }, { close }] = [Engine.prototype, NativeBus.prototype];
    let [steps, counted] = [0];
    function stepAhead() {
      if (++steps > 200) throw new Error('The run does not end.');
      sim.advance(0.1);
      const nap = step.call(this);
      return typeof nap === 'number' ? steps % 2 : nap.then(() => log.push('worked'));
    }
    function closeBus() {
      counted = { reads: this.reads, writes: this.writes };
      log.push('bus closed');
      close.call(this);
    }
    const played = [
      [threads, 'parentPort', port2],
      [threads, 'workerData', workerData],
      [os, 'setPriority', (priority) => (log.push(`priority ${priority}`), expect.fail('It takes a privilege'))],
      [performance, 'now', () => steps * stepMs],
      [Engine.prototype, 'step', stepAhead],
      [NativeBus.prototype, 'close', closeBus],
      [RealClock.prototype, 'pause', (ms) => log.push(`nap ${ms}`)],
      [RealClock.prototype, 'sleep', async (ms) => sim.advance(ms / 1000)],
    ];
    await replacing(played, () => import(`#lib/readout/loop/worker.js?${loads++}`)).finally(() => port1.close());
    const count = (entry) => log.filter((one) => one === entry).length;
    return {
      log,
      count,
      steps,
      counted,
      messages,
      report: messages.at(-1),
      withoutNaps: log.filter((entry) => entry !== 'nap 1'),
    };
  });
}

describe("the readout's thread", () => {
  it('takes the highest priority if it may, naps as the engine asks, and reports last of all', async () => {
    const { log, count, steps, counted, report } = await inWorker();
    expect(new Set(log)).to.eql(new Set(['priority -20', 'nap 1', 'chunks to parent', 'report', 'bus closed']));
    expect([count('nap 1'), log.slice(-2)]).to.eql([Math.floor(steps / 2), ['report', 'bus closed']]);
    expect(report).to.include({ ...counted, error: undefined });
    expect(report.summary).to.include({ events: 10, lostIsLowerBound: false });
  });

  it('posts each chunk once, at most once a millisecond and at the end', async () => {
    const [slow, fast] = [await inWorker({ inlet: true }), await inWorker({ inlet: true, stepMs: 1 / 8 })];
    expect(slow.messages.slice(0, -1).map((chunks) => chunks.length)).to.eql(
      Array(slow.count('chunks to inlet')).fill(1),
    );
    expect(fast.messages.flat().slice(0, -1)).to.eql(slow.messages.flat().slice(0, -1));
    expect(fast.count('chunks to inlet')).to.equal(Math.ceil(fast.steps / 8));
    expect(slow.log.slice(-3)).to.eql(['report', 'bus closed', 'inlet closed']);
  });

  it('answers orders, and posts what it has before it waits for new settings', async () => {
    const orders = (settings) => [{ id: 7, kind: 'startSubRun', settings }, { id: 8, kind: 'startSubRun', settings }]; // prettier-ignore
    const { withoutNaps, messages } = await inWorker({ seconds: 2, stepMs: 0, orders });
    expect(withoutNaps.slice(1, -2)).to.eql(['chunks to parent', 'worked', 'answer', 'answer', 'chunks to parent']);
    expect(messages.filter(({ id }) => id)).to.eql([
      { id: 8, error: { code: 'input', message: 'The run is over before startSubRun() can take hold.' } },
      { id: 7, error: undefined },
    ]);
  });

  it('stops when the ring says so', async () => {
    const { report } = await inWorker({ seconds: 9, alter: ({ ring }) => ring.requestStop() });
    expect(report.summary.seconds).to.equal(1);
  });

  it('believes the plan about the counters that the firmware has, and does not probe again', async () => {
    const without = (pick) => inWorker({ alter: ({ workerData }) => (pick(workerData.plan).lossCounters = false) });
    const runs = [await inWorker(), await without((plan) => plan.sltExtras), await without((plan) => plan.extras[3])];
    const [all, ...fewer] = runs.map(({ report }) => report.reads);
    expect(Math.max(...fewer)).to.be.below(all - 4);
  });

  it('reports a bus that it cannot take over', async () => {
    const { report, log } = await inWorker({ alter: ({ workerData }) => (workerData.bus = {}) });
    expect([report.reads, report.writes, report.summary, report.error.code]).to.eql([0, 0, undefined, 'input']);
    expect(log.slice(1)).to.eql(['report']);
  });
});

describe('a nap', () => {
  it('is slept from a millisecond on, and spun below that', () => {
    let now = 100;
    const slept = [];
    return replacing([[performance, 'now', () => (now += 1 / 16)]], () => {
      for (const ms of [1, 0.5]) takeNap({ pause: (time) => slept.push(time) }, ms);
      expect([slept, now]).to.eql([[1], 100.5 + 1 / 16]);
    });
  });
});
