// Memory and time over 10^7 and 10^8 events, each in a process of its own. `node bench/soak.js N` takes one run.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { flooded, settingsFor, summarise, withRealTimeCrate } from './support.js';

const self = fileURLToPath(import.meta.url);

/** @param {number} count */
function soak(count) {
  return withRealTimeCrate(flooded(1), async (crate) => {
    const spectrum = new Float64Array(1 << 20);
    let [events, start] = [0, 0];
    for await (const { energy } of crate.acquire({ settings: settingsFor('flt') })) {
      if (events === 0) start = performance.now();
      for (let i = 0; i < energy.length; i++) spectrum[energy[i]]++;
      events += energy.length;
      if (events >= count)
        return { seconds: (performance.now() - start) / 1000, mib: process.resourceUsage().maxRSS / 1024 };
    }
  });
}

export function measureSoak() {
  const [short, long] = [1e7, 1e8].map((count) => JSON.parse(execFileSync(process.execPath, [self, String(count)])));
  return {
    soakSeconds1e7: summarise([short.seconds]),
    soakSeconds1e8: summarise([long.seconds]),
    soakPeakMiB1e7: summarise([short.mib]),
    soakPeakMiB1e8: summarise([long.mib]),
  };
}

if (process.argv[1] === self) console.log(JSON.stringify(await soak(Number(process.argv[2]))));
