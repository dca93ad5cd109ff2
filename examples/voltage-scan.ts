// A measurement: steps a voltage 30 times within one run, and prints each step's counts over its live time.
//
//   npx tsx examples/voltage-scan.ts [DEVICE [RUN_FILE]]
import { openCrate } from 'fltv4';

const STEP_SECONDS = 2;
const scan = Array.from({ length: 30 }, (_, step) => 18_540 + step);
const [device, out] = process.argv.slice(2);

/** Put your supply here. If it needs time to settle, call `run.endSubRun()` before it. */
const supply = { set: (volts: number): Promise<number> => Promise.resolve(volts) };

const crate = await openCrate(device);
try {
  const run = crate.acquire({ out, seconds: scan.length * STEP_SECONDS });
  const takeSteps = async (): Promise<void> => {
    for (const volts of scan) {
      // It resolves at the strobe at which the step begins, and the step before ends.
      await run.startSubRun({ values: { volts } });
      await supply.set(volts);
      for (let second = 1; second < STEP_SECONDS; second++) await crate.slt.nextSecond();
    }
  };
  const [{ bySubRun, seconds, liveSeconds }] = await Promise.all([run.wait(), takeSteps()]);

  // A run begins in sub-run 0, which is empty here.
  for (const step of bySubRun.slice(1)) {
    const rate = (step.events + step.lost) / step.liveSeconds;
    console.log(`${String(step.values.volts)} V: ${rate.toFixed(1)} Hz over ${step.liveSeconds} s`);
  }
  console.log(`${liveSeconds} of ${seconds} s were live`);
} finally {
  await crate.close();
}
