import { z } from 'zod';
import { ALL_CHANNELS, CHANNELS } from '../common/geometry.js';

/** The pattern of one channel number. */
export const CHANNEL_PATTERN = `(?:${ALL_CHANNELS.join('|')})`;

/** The key of `z.record(channelKey, ...)`. The reader turns `08` and `0x8` into `8` first. */
export const channelKey = z
  .string()
  .regex(new RegExp(`^${CHANNEL_PATTERN}$`))
  .meta({ title: `a channel from 0 to ${CHANNELS - 1}` });
