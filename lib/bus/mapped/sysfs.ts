import { readFileSync, readlinkSync } from 'node:fs';
import { basename, join } from 'node:path';

/** Where sysfs is mounted. */
export const SYSFS = '/sys';

export interface PciBar {
  readonly index: number;
  readonly bytes: number;
  readonly kind: 'memory' | 'ports' | 'unassigned';
}

// Flags of the kernel's resource table.
const MEMORY = 0x200n;
const UNSET = 0x20000000n;

/** Drivers that reserve a device without driving it. */
export const PASSIVE_DRIVERS = ['uio_pci_generic', 'pci-stub'];
/** The names of the vendor's module, on which ORCA's readout server stands. A card that it is bound to is an SLT. */
export const VENDOR_DRIVERS = ['fzk_ipe_slt', 'fzk_ipe_slt_dma', 'kit_ipe_slt'];

/** The file whose lock stands for a whole card. Unlike its windows and nodes, there is one, and anyone may open it. */
export const cardLock = (folder: string): string => join(folder, 'resource');

export const pciFolder = (sysfs: string, address = ''): string => join(sysfs, 'bus/pci/devices', address);

/** The text of a small file of the kernel, if it can be read. */
export function readAttribute(...path: string[]): string | undefined {
  try {
    return readFileSync(join(...path), 'utf8').trim();
  } catch {
    return undefined;
  }
}

export function readBars(folder: string): PciBar[] {
  const rows = (readAttribute(folder, 'resource') ?? '').split('\n').slice(0, 6);
  return rows.flatMap((row, index): PciBar[] => {
    const [start, end, flags] = (row.match(/0x[0-9a-f]+/gi) ?? []).map(BigInt);
    if (start === undefined || !end || !flags) return [];
    const assigned = start !== 0n && (flags & UNSET) === 0n;
    const kind = (flags & MEMORY) === 0n ? 'ports' : assigned ? 'memory' : 'unassigned';
    return [{ index, bytes: Number(end - start + 1n), kind }];
  });
}

export function readDriver(folder: string): string | undefined {
  try {
    return basename(readlinkSync(join(folder, 'driver')));
  } catch {
    return undefined;
  }
}

export function formatBytes(bytes: number): string {
  const units = ['bytes', 'KiB', 'MiB', 'GiB'];
  const power = units.findLastIndex((_, i) => i === 0 || (bytes > 0 && bytes % 1024 ** i === 0));
  return `${bytes / 1024 ** power} ${units[power]}`;
}
