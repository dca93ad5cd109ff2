import { existsSync, realpathSync, type BigIntStats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { DeviceError, InputError } from '../../common/errors.js';
import { WINDOW_BYTES, type BackendOptions } from '../bus.js';
import type { NativeBus } from '../native-bus.js';
import { splitDevice } from './holder.js';
import { mapDevice, statDevice, tooSmall } from './map.js';
import { cardLock, readAttribute, SYSFS } from './sysfs.js';

const nodeFolder = (file: BigIntStats, sysfs: string): string =>
  join(sysfs, 'dev/char', splitDevice(file.rdev).join(':'));

/** The lock of the PCI card that a device node, or a window in sysfs, belongs to. */
function cardOf(path: string, file: BigIntStats, sysfs: string): string | undefined {
  const real = file.isFile() ? realpathSync(path) : path;
  if (file.isFile() && !/^resource\d(_wc)?$/.test(basename(real))) return undefined;
  const lock = cardLock(file.isFile() ? dirname(real) : join(nodeFolder(file, sysfs), 'device'));
  return existsSync(lock) ? lock : undefined;
}

/** Where the window of a file begins. UIO maps whole pages, and says in sysfs where in the first one it does. */
export function windowOffset(path: string, file: BigIntStats, sysfs: string): number {
  if (file.isFile()) {
    if (file.size >= WINDOW_BYTES) return 0;
    throw tooSmall(path, Number(file.size), 'Make a plain file with "truncate -s 16M".');
  }
  if (!file.isCharacterDevice()) {
    throw new DeviceError('unsupported', `${path} is no window on a crate. Name a device node or a plain file.`);
  }
  const map = join(nodeFolder(file, sysfs), 'maps/map0');
  const offset = Number(readAttribute(map, 'offset') ?? 0);
  const bytes = Number(readAttribute(map, 'size') ?? Infinity) - offset;
  if (bytes < WINDOW_BYTES) throw tooSmall(path, bytes, 'Check that this is the node of the SLT.');
  return offset;
}

export function openFile(device: string, { readOnly, sysfs = SYSFS }: BackendOptions): NativeBus {
  const path = device.slice('file:'.length);
  if (path === '') throw new InputError('The device "file:" lacks its path, as in file:/dev/uio0.');
  const file = statDevice(path);
  const offset = windowOffset(path, file, sysfs);
  return mapDevice({ device, path, file, readOnly, offset, card: cardOf(path, file, sysfs) });
}
