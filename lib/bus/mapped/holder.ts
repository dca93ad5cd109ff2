import type { BigIntStats } from 'node:fs';
import { printable, safeText } from '../../common/safe-text.js';
import { readAttribute } from './sysfs.js';

/** A device number as the kernel's major and minor. */
export function splitDevice(device: bigint): [major: bigint, minor: bigint] {
  return [(device >> 8n) & 0xfffn, (device & 0xffn) | ((device >> 12n) & 0xfff00n)];
}

function holderId(file: BigIntStats): number | undefined {
  const table = readAttribute('/proc/locks') ?? '';
  const locks = [...table.matchAll(/^\d+: FLOCK +\w+ +\w+ +([1-9]\d*) +(\w+:\w+):(\d+) /gm)];
  const sameInode = locks.filter((lock) => lock[3] === String(file.ino));
  const device = splitDevice(file.dev).map((part) => part.toString(16).padStart(2, '0'));
  // On overlayfs and btrfs, the table and stat() give different devices for one file.
  const lock = sameInode.find((lock) => lock[2] === device.join(':')) ?? sameInode.find(() => sameInode.length === 1);
  return lock && Number(lock[1]);
}

/** Who holds the lock on a file, as part of a sentence. */
export function describeHolder(file: BigIntStats): string {
  const id = holderId(file);
  if (id === undefined) return 'another process';
  if (id === process.pid) return `this process (${id}), which has opened it already`;
  const words = readAttribute(`/proc/${id}/cmdline`)?.split('\0') ?? [];
  // Before the line is cut, which could part a password from the @ that gives it away. A token may stand alone.
  const line = words.map((word) => word.replace(/^([^/]*\/\/|-[\w-]*=|(?=[^/]*@[^/]*$)).*@/s, '$1***@')).join(' ');
  const command = printable(safeText(line).replace(/\s+/g, ' ').trim());
  return command ? `process ${id} (${command.slice(0, 120)})` : `process ${id}`;
}
