import { loadZod } from '../common/on-demand.js';
import { CHANNEL_PATTERN, CHANNELS } from '../common/geometry.js';

const z = loadZod();

/** The key of `z.record(channelKey, ...)`. The reader turns `08` and `0x8` into `8` first. */
export const channelKey = z
  .string()
  .regex(new RegExp(`^${CHANNEL_PATTERN}$`))
  .meta({ title: `a channel from 0 to ${CHANNELS - 1}` });
