import { PAGE_FILL_MS, patternsSent } from '../../board/adc-watch.js';
import { ALL_CHANNELS } from '../../common/geometry.js';
import { modeOf, type CrateSetup } from '../../common/run.js';
import type { CrateControl } from '../../crate/crate.js';
import { nameNumbers } from '../../settings/remarks.js';

/** A test pattern stays on until it is switched off. In histogram mode the RAM holds no samples to show it. */
export function findAdcPatterns(crate: CrateControl, setup: CrateSetup): string[] {
  crate.bus.clock.pause(PAGE_FILL_MS);
  return setup.settings.boards.flatMap((settings) => {
    const { slot, channels } = settings;
    if (modeOf(setup, settings) === 'histogram') return [];
    const enabled = ALL_CHANNELS.filter((channel) => channels[channel]!.enabled);
    const sent = patternsSent(crate.board(slot), enabled);
    return [...new Set(sent.values())].map((pattern) => {
      const where = `Slot ${slot}, ${nameNumbers(
        'channel',
        enabled.filter((channel) => sent.get(channel) === pattern),
      )}`;
      const or = pattern === 'zero' || pattern === 'fullScale' ? ', or is off or out of its range' : '';
      const cure = `End a pattern with \`fltv4 selftest --only adc-patterns\`, or in code with adc.setPattern('off').`;
      return `${where}: the ADC sends the test pattern ${pattern} in place of samples${or}. ${cure}`;
    });
  });
}
