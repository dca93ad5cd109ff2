// The two commands that need to know the crate's registers.
import { readMany } from '../board/access.js';
import { channelsOf } from '../board/channels.js';
import type { Bus } from '../bus/bus.js';
import { checkInteger, DeviceError } from '../common/errors.js';
import { SLOTS } from '../common/geometry.js';
import { CrateControl } from '../crate/crate.js';
import { flt } from '../registers/flt.js';
import { slt } from '../registers/slt.js';
import { CHANNEL_STRIDE, SLOT_STRIDE } from '../registers/table.js';

/** ORCA waits 2 s for a reply, and takes a later one for that of its next request. */
const CLOCKS_MS = 1900;
const FIRST_RATE = 5;

/** Sets the SLT and every board to this computer's time, and returns once the SLT counts it. */
export async function setClocksInTime(bus: Bus): Promise<void> {
  const signal = AbortSignal.timeout(CLOCKS_MS);
  try {
    await new CrateControl(bus).setClocks({ signal });
  } catch (error) {
    if (error !== signal.reason) throw error;
    throw new DeviceError('timeout', "The clocks could not be set in time. Check the SLT's second strobe.");
  }
}

/** After a station and a channel mask, fills in the SLT's seconds, sub-seconds and status, and 24 HitRate words. */
export function fillInHitRates(bus: Bus, payload: Uint32Array): void {
  const base = checkInteger('A station', payload[0], 1, SLOTS) * SLOT_STRIDE + flt.hitRate.offset;
  const channels = channelsOf(payload[1]!);
  const addresses = [slt.subseconds, slt.seconds, slt.status].map(({ offset }) => offset);
  addresses.push(...channels.map((channel) => base + channel * CHANNEL_STRIDE));
  const [subseconds, seconds, status, ...rates] = readMany(
    bus,
    addresses.map((address) => ({ address })),
  );
  payload.set([seconds!, subseconds!, status!], 2);
  channels.forEach((channel, i) => (payload[FIRST_RATE + channel] = rates[i]!));
}
