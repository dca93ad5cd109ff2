// The SLT.
import { poll } from '../../bus/poll.js';
import { STROBE_MS } from '../../crate/slt.js';
import type { Bench } from '../bench.js';
import type { Check, Outcome } from '../probe.js';
import { unless } from '../report.js';

/** Wide, since the strobe is seen only by polling, on a computer that may be busy. */
const SECOND_MS = { min: 700, max: 1300 };

export const device: Check = {
  name: 'device',
  about: 'the SLT answers, and the crate has a board',
  vital: true,
  crate({ crate }) {
    crate.checkPresent();
    return unless(crate.boards.length > 0, 'no slot holds a board with KATRIN firmware');
  },
};

export const controllerChecks: Check[] = [
  { name: 'slt-status', about: 'the SLT reports no fault of clocks, supply or fans', crate: checkStatus },
  {
    name: 'slt-strobe',
    about: 'the external second strobe comes, if the SLT is set to it',
    vital: true,
    crate: checkStrobe,
  },
  { name: 'slt-clock', about: "the SLT's second strobe comes once a second", crate: checkClock },
  { name: 'inhibit', about: 'the inhibit can be set and released, and no other source holds it', crate: checkInhibit },
];

/** The faults are latched, and may date from power-up. Only those that come back count. */
async function checkStatus(bench: Bench): Promise<Outcome> {
  const { slt } = bench.crate;
  const latched = slt.clearFaults();
  if (latched.length === 0) return [];
  await slt.nextSecond(bench);
  const again = slt.problems();
  return again.length > 0 ? again : { remark: `latched earlier, and now cleared: ${latched.join(', ')}` };
}

/** Without a strobe the inhibit cannot move, so nothing that follows could be tried. */
async function checkStrobe(bench: Bench): Promise<Outcome> {
  const { slt, bus } = bench.crate;
  if (!slt.sync().externalStrobe)
    return { remark: 'it is set to its own, so runs are not in step with the experiment' };
  const { seconds } = slt.time();
  const came = await poll(bus.clock, () => slt.time().seconds !== seconds, STROBE_MS, bench.signal);
  return unless(came, 'none comes. Connect it, or apply settings with "slt: { strobe: internal }"');
}

async function checkClock(bench: Bench): Promise<Outcome> {
  const { slt, bus } = bench.crate;
  const first = await slt.nextSecond(bench);
  const start = bus.clock.now();
  const second = await slt.nextSecond(bench);
  const ms = Math.round(bus.clock.now() - start);
  return [
    ...unless(second === first + 1, `second ${first} was followed by ${second}`),
    ...unless(ms >= SECOND_MS.min && ms <= SECOND_MS.max, `a second took ${ms} ms`),
  ];
}

async function checkInhibit(bench: Bench): Promise<Outcome> {
  const { slt } = bench.crate;
  await slt.inhibit(bench);
  slt.keepEventsOut();
  // With the sources that the SLT is set to heed, which the later checks switch off.
  await slt.release(bench);
  return [];
}
