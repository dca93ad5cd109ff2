import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';

/** Plays `script` in a worker, whose `process` is its own, and returns what it logged. No real signal is sent. */
async function play(script) {
  const program = `
    const { parentPort, workerData } = require('node:worker_threads');
    const log = (entry) => parentPort.postMessage(entry);
    process.kill = (_, signal) => log('dies of ' + signal);
    import(workerData).then(({ guardAgainstExit }) => {
      const guard = (name) => {
        const finish = () => (log('finish ' + name), new Promise(setImmediate).then(() => (log('closed ' + name), end())));
        const end = guardAgainstExit({ finish, halt: () => log('halt ' + name) });
        return end;
      };
      return (${script})({ guard, log, signal: (name) => process.emit(name, name) });
    });`;
  const worker = new Worker(program, { eval: true, workerData: import.meta.resolve('#lib/readout/run/exit-guard.js') });
  const logged = [];
  await once(
    worker.on('message', (entry) => logged.push(entry)),
    'exit',
  );
  return logged;
}

describe('the guard against exit', () => {
  it('finishes every run once, however many signals come, and then dies of the first', async () => {
    const logged = await play(({ guard, signal }) => {
      for (const name of ['a', 'b']) guard(name);
      for (const name of ['SIGTERM', 'SIGINT']) signal(name);
    });
    expect(logged).to.eql(['finish a', 'finish b', 'closed a', 'closed b', 'dies of SIGTERM']);
  });

  it('leaves a signal to a program that listens, even once, and halts the runs that are left at exit', async () => {
    const logged = await play(({ guard, signal, log }) => {
      process.once('SIGINT', () => log('heard'));
      guard('a');
      guard('b')();
      signal('SIGINT');
    });
    expect(logged).to.eql(['heard', 'halt a']);
  });

  it('listens from the first run to the end of the last', async () => {
    const logged = await play(({ guard, log }) => {
      const count = () => log(process.listenerCount('SIGINT'));
      const ends = ['a', 'b'].map((name) => [guard(name), count()][0]);
      for (const end of ends) (end(), count());
    });
    expect(logged).to.eql([1, 1, 1, 0]);
  });
});
