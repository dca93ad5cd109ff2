// Plays hardware that the software crate does not, by altering accesses on their way.
import { AccessList, Step, stepsOf, transfersOf } from '#lib/bus/access-list.js';

/** Puts `onWrite(address, value, write)` in the place of every single write, also those in a list. */
export function interceptWrites(bus, onWrite) {
  const [write, run] = [bus.write.bind(bus), bus.run.bind(bus)];
  bus.write = (address, value) => void onWrite(address, value, write);
  bus.run = (list, results, repeat = 1) => {
    const steps = stepsOf(list);
    const plain = repeat === 1 && steps.every(({ kind }) => kind === Step.read || kind === Step.write);
    if (!plain || !steps.some(({ kind }) => kind === Step.write)) return run(list, results, repeat);
    let count = 0;
    for (const { kind, address, argument } of steps) {
      if (kind === Step.write) bus.write(address, argument);
      else count += run(new AccessList().read(address), results.subarray(count));
    }
    return count;
  };
}

export function ignoreWrites(bus, ...addresses) {
  interceptWrites(bus, (address, value, write) => addresses.includes(address) || write(address, value));
}

/** Passes each word that is read at `address` through `alter`: singly, in a block or in a list. */
export function alterReads(bus, address, alter) {
  const [read, readBlock, run] = [bus.read, bus.readBlock, bus.run].map((method) => method.bind(bus));
  const alterIn = (first, words) => {
    const at = (address - first) / 4;
    if (at >= 0 && at < words.length) words[at] = alter(words[at]);
  };
  bus.read = (at) => (at === address ? alter(read(at)) >>> 0 : read(at));
  bus.readBlock = (first, words) => (readBlock(first, words), alterIn(first, words));
  bus.run = (list, results, repeat = 1) => {
    const count = run(list, results, repeat);
    for (const { kind, address: first, words } of transfersOf(stepsOf(list), results, repeat))
      if (kind === 'read') alterIn(first, words);
    return count;
  };
}
