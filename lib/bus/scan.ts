import { accessSync, constants, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { WINDOW_BYTES } from './bus.js';
import { pciDevice } from './mapped/pci.js';
import {
  PASSIVE_DRIVERS,
  pciFolder,
  readAttribute,
  readBars,
  readDriver,
  SYSFS,
  VENDOR_DRIVERS,
} from './mapped/sysfs.js';

/** A PCI window that is large enough for a crate. The SLT's ids are not published, so it may be any other card. */
export interface DeviceCandidate {
  /** The string that opens it. */
  readonly device: string;
  /** Vendor and device id, as `lspci -n` prints them. */
  readonly id: string;
  /** The PCI class code, in hexadecimal. */
  readonly class: string;
  readonly bytes: number;
  /** The kernel driver bound to it. */
  readonly driver: string | null;
  /** That driver is the vendor's, so this is an SLT. */
  readonly vendorDriver: boolean;
  /** Whether this user may open it for writing. */
  readonly permitted: boolean;
  /** It has the vendor's driver, or else is exactly 16 MiB, not a display, and not driven by the kernel. */
  readonly likely: boolean;
}

const DISPLAY_CLASS = '03';

function isPermitted(path: string): boolean {
  try {
    accessSync(path, constants.R_OK | constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function candidatesAt(sysfs: string, address: string): DeviceCandidate[] {
  const folder = pciFolder(sysfs, address);
  const code = (name: string): string => readAttribute(folder, name)?.replace(/^0x/, '') ?? '?';
  const driver = readDriver(folder) ?? null;
  const free = driver === null || PASSIVE_DRIVERS.includes(driver);
  const vendorDriver = VENDOR_DRIVERS.includes(driver ?? '');
  return readBars(folder)
    .filter(({ kind, bytes }) => kind !== 'ports' && bytes >= WINDOW_BYTES)
    .map(({ index, bytes }) => ({
      device: pciDevice(address, index),
      id: `${code('vendor')}:${code('device')}`,
      class: code('class'),
      bytes,
      driver,
      vendorDriver,
      permitted: isPermitted(join(folder, `resource${index}`)),
      likely: vendorDriver || (bytes === WINDOW_BYTES && free && !code('class').startsWith(DISPLAY_CLASS)),
    }));
}

/** Lists the PCI windows that could be a crate, the likely ones first. It touches no device. */
export function scanDevices({ sysfs = SYSFS }: { readonly sysfs?: string } = {}): DeviceCandidate[] {
  const addresses = existsSync(pciFolder(sysfs)) ? readdirSync(pciFolder(sysfs)).sort() : [];
  const candidates = addresses.flatMap((address) => candidatesAt(sysfs, address));
  return candidates.sort(
    (a, b) => Number(b.vendorDriver) - Number(a.vendorDriver) || Number(b.likely) - Number(a.likely),
  );
}
