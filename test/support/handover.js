// Both ends of a run's delivery: records in a ring, and a sink that any thread can make.
import { RecordBuffer } from '#lib/readout/context/record-buffer.js';
import { energyRecord } from './records.js';

export const EVENT_WORDS = 7;

/** Returns a function that puts an event of this energy into the ring and gives its chunk, or undefined without room. */
export function feeder(ring) {
  const chunks = [];
  const buffer = new RecordBuffer(ring, (chunk) => chunks.push(chunk));
  return (energy) => {
    buffer.add(energyRecord({ crate: 1, energy }));
    buffer.flush();
    return chunks.pop();
  };
}

/** Ends the queue, and gives the energies of all that it holds. */
export async function drain(queue) {
  const energies = [];
  queue.end();
  for (let batch; (batch = await queue.next());) energies.push(...batch.energy);
  return energies;
}

/** For a sink that reports the last word of each write. `fails` names the method that throws, or is `thread`. */
export const recipe = (options = {}) => ({ module: import.meta.url, options });

export function createSink({ fails, warns }, warn) {
  const log = [];
  const step = (name, entry = name) => {
    if (fails === name) throw new Error(`Cannot ${name}.`);
    if (warns === name) warn(`About to ${name}.`);
    log.push(entry);
  };
  const crash = () => {
    throw new Error('It broke.');
  };
  return {
    open: () => (fails === 'thread' ? new Promise(() => setImmediate(crash)) : step('open')),
    write: (records) => step('write', records.at(-1)),
    close: () => step('close'),
    report: () => [...log],
  };
}
