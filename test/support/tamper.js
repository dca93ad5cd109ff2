// Plays hardware that the software crate does not, by altering accesses on their way.
import { stepsOf, transfersOf } from '#lib/bus/access-list.js';

export function ignoreWrites(bus, ...addresses) {
  const write = bus.write.bind(bus);
  bus.write = (address, value) => addresses.includes(address) || write(address, value);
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
