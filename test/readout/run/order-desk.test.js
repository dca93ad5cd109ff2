import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { OrderDesk } from '#lib/readout/run/order-desk.js';
import { rejection } from '../../support/index.js';

const refuse = () => {
  throw new Error('No.');
};

describe('the order desk', () => {
  it('tells its listeners of each order and answer, and whether any, or any with settings, is open', async () => {
    const [desk, seen] = [new OrderDesk(), []];
    desk.open((settings) => ({ settings }));
    desk.listeners.push((done) => seen.push([done?.kind, desk.busy, desk.awaitsSettings]));
    const calls = [desk.submit('pause', {}, true), rejection(desk.submit('startSubRun', { settings: {} }, true))];
    const error = new Error('No.');
    desk.answer(desk.untaken[1], error);
    desk.answer(desk.untaken[0]);
    expect(await Promise.all(calls)).to.eql([undefined, error]);
    expect(seen).to.eql([
      [undefined, true, false],
      [undefined, true, true],
      [undefined, true, false],
      ['pause', false, false],
    ]);
  });

  it('still awaits settings when an earlier order has its answer', () => {
    const desk = new OrderDesk();
    desk.open((settings) => ({ settings }));
    desk.submit('pause', {}, false);
    desk.submit('startSubRun', { settings: {} }, false);
    desk.answer(desk.untaken[0]);
    expect(desk.awaitsSettings).to.equal(true);
  });

  it("says what is wrong with a sub-run's values", async () => {
    const circle = {};
    circle.next = circle;
    for (const [values, why] of [
      [[1], 'this is no object'],
      [{ volts: NaN }, '"volts" is NaN'],
      [{ steps: [new Map()] }, '"0" is of type Map'],
      [{ count: 1n }, '"count" is of type BigInt'],
      [circle, 'they hold themselves, or nest too deeply'],
      [{ text: 'x'.repeat(1 << 16) }, 'they take more than 64 KiB'],
    ]) {
      const { message } = await rejection(new OrderDesk().submit('startSubRun', { values }, false));
      expect(message).to.equal(`A sub-run's values must be an object of JSON values, but ${why}.`);
    }
  });

  it('forgets a call whose settings are refused as the run begins', async () => {
    const desk = new OrderDesk();
    const call = rejection(desk.submit('startSubRun', { settings: {} }, true));
    desk.open(refuse);
    expect([(await call).message, desk.busy]).to.eql(['No.', false]);
  });

  it('fails the run for such settings if their call has resolved already', async () => {
    const desk = new OrderDesk();
    await desk.submit('startSubRun', { settings: {} }, false);
    expect(() => desk.open(refuse)).to.throw(/^No\.$/);
  });

  it('leaves no unhandled rejection for calls that come too late and that nobody awaits', async () => {
    const [desk, unhandled] = [new OrderDesk(), []];
    const note = (error) => unhandled.push(error);
    process.on('unhandledRejection', note);
    const calls = [desk.submit('pause', {}, true)];
    desk.refuseMore();
    calls.push(desk.submit('resume', {}, true));
    expect(desk.untaken.map(({ kind }) => kind)).to.eql(['pause']);
    desk.close();
    await nextTurn();
    process.off('unhandledRejection', note);
    expect(unhandled).to.eql([]);
    for (const call of calls) expect((await rejection(call)).message).to.match(/^The run is over/);
  });
});
