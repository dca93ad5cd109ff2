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
