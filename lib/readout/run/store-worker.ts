// The thread that writes the run file and the spool, whatever the main thread is busy with.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { Ring, type Chunk } from '../context/record-buffer.js';
import { sendError } from '../loop/worker-protocol.js';
import { Overflow } from './overflow.js';
import { Sinks } from './sinks.js';
import { POLICIES, type StoreCall, type StoreMessage, type StoreSetup } from './store-protocol.js';

const ROOM_POLL_MS = 10;
const REPORT_EVERY_MS = 500;

const { memory, overflow: share, policy, chunks } = workerData as StoreSetup;
const ring = new Ring(memory);
const overflow = new Overflow(share);
const post = (message: StoreMessage, transfer?: ArrayBuffer[]): void => parentPort!.postMessage(message, transfer);
const sinks = new Sinks([], {
  fail: (error) => {
    ring.requestStop();
    post({ failure: sendError(error) });
  },
  warn: (index, warning) => post({ index, warning }),
});

/** The ring is freed only once the program's copy is made, so a program that is too far behind holds the readout up. */
async function forward(chunk: Chunk): Promise<void> {
  for (let now; (now = POLICIES[Atomics.load(policy, 0)]) !== 'drop'; await sleep(ROOM_POLL_MS)) {
    const records = ring.view(chunk);
    const parcel = now === 'copy' ? overflow.pack(records) : overflow.tryPack(records);
    if (!parcel) continue;
    post({ parcel }, parcel instanceof Uint32Array ? [parcel.buffer] : []);
    break;
  }
  ring.release(chunk);
}

let forwarded = Promise.resolve();
let reportedAt = 0;
const readoutEnded = once(chunks, 'close');
chunks.on('message', (list: Chunk[]) => {
  for (const chunk of list) {
    sinks.write(ring.view(chunk));
    forwarded = forwarded.then(() => forward(chunk));
  }
  if (performance.now() - reportedAt < REPORT_EVERY_MS) return;
  reportedAt = performance.now();
  post({ reports: sinks.reports() });
});

async function perform(call: StoreCall): Promise<void> {
  if (call.name === 'open') await sinks.open(call.info, call.recipes);
  else if (call.name === 'catchUp') await readoutEnded.then(() => forwarded);
  else if (call.name === 'write') sinks.write(call.records);
  else await sinks.close();
}

parentPort!.on('message', (call: StoreCall) => {
  void perform(call)
    .then(() => undefined, sendError)
    .then((error) => post({ reports: sinks.reports(), done: { error } }));
});
