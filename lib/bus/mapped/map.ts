import { statSync, type BigIntStats } from 'node:fs';
import { resolve } from 'node:path';
import { getSystemErrorName } from 'node:util';
import { DeviceError, messageOf } from '../../common/errors.js';
import { fromNative, loadAddon } from '../addon.js';
import { WINDOW_BYTES } from '../bus.js';
import { hostClock } from '../clock.js';
import { NativeBus } from '../native-bus.js';
import { describeHolder } from './holder.js';
import { formatBytes, VENDOR_DRIVERS } from './sysfs.js';

export interface MapRequest {
  readonly device: string;
  readonly path: string;
  readonly file: BigIntStats;
  /** Where in the file the window begins. */
  readonly offset?: number;
  readonly readOnly?: boolean;
  /** The kernel driver bound to the device. */
  readonly driver?: string;
  /** The `cardLock` of the PCI card behind the file. */
  readonly card?: string | undefined;
}

export function tooSmall(what: string, bytes: number, cure: string): DeviceError {
  const sizes = `${formatBytes(bytes)}, and a crate needs ${formatBytes(WINDOW_BYTES)}`;
  return new DeviceError('unsupported', `The window is too small: ${what} has ${sizes}. ${cure}`);
}

function explainOpening(path: string, name: string, reason: string): DeviceError {
  if (['ENOENT', 'ENOTDIR', 'ENODEV', 'ENXIO'].includes(name)) {
    return new DeviceError('missing', `There is no device at ${path}. Check the path, and that the card is present.`);
  }
  if (name === 'EACCES' || name === 'EPERM') {
    const cure = 'Give your user access, with the udev rule in docs/devices.md for a PCI card, or run as root.';
    return new DeviceError('denied', `No permission to open ${path} (${name}). ${cure}`);
  }
  if (name === 'EROFS') {
    const cure = 'In a container, mount it writable.';
    return new DeviceError('denied', `${path} is on a read-only file system, so it cannot be written. ${cure}`);
  }
  if (name === 'EBUSY') return new DeviceError('busy', `${path} is in use. End the program that has it open.`);
  return new DeviceError('fault', `Cannot open ${path}: ${reason}.`);
}

function explainMapping({ path, driver }: MapRequest, name: string, reason: string): DeviceError {
  const start = `The kernel refuses to map ${path} (${name})`;
  if (name === 'EPERM' || name === 'EACCES') {
    const cause = name === 'EPERM' ? 'kernel lockdown, which Secure Boot turns on,' : 'a security policy';
    const cure = name === 'EPERM' ? 'Boot without Secure Boot and lockdown' : 'Allow it in SELinux or AppArmor';
    return new DeviceError('denied', `${start}: ${cause} forbids it even to root. ${cure}; see docs/devices.md.`);
  }
  if (name === 'EINVAL' && driver) {
    const other = VENDOR_DRIVERS.includes(driver) ? ", or go through ORCA's readout server with orca://HOST" : '';
    return new DeviceError('busy', `${start}: the kernel driver ${driver} has claimed it. Unbind that driver${other}.`);
  }
  const cure = 'It must offer a window of 16 MiB that can be mapped from its start.';
  return new DeviceError('unsupported', `${start}: ${reason}. ${cure}`);
}

/** Puts a failure of native/bar/mapping.cc into words. */
export function explainFailure(request: MapRequest, call: string, name: string, reason: string): DeviceError {
  if (call === 'mmap') return explainMapping(request, name, reason);
  if (call !== 'flock' || name !== 'EAGAIN') return explainOpening(request.path, name, reason);
  const cure = 'Let that finish or end it. Reading needs no lock and stays possible.';
  const holder = describeHolder(request.card ? statDevice(request.card) : request.file);
  return new DeviceError('busy', `${request.device} is held for writing by ${holder}. ${cure}`);
}

export function statDevice(path: string): BigIntStats {
  try {
    return statSync(path, { bigint: true });
  } catch (error) {
    throw explainOpening(path, (error as NodeJS.ErrnoException).code ?? '', messageOf(error));
  }
}

export function mapDevice(request: MapRequest): NativeBus {
  const { device, path, file, offset = 0, readOnly = false } = request;
  const addon = loadAddon();
  try {
    const handle = addon.map(path, offset, WINDOW_BYTES, !readOnly, request.card);
    const node = { path: resolve(path), inode: file.ino };
    const bus = new NativeBus(handle, { device, simulated: false, clock: hostClock, node });
    return readOnly ? bus.forbidWrites() : bus;
  } catch (error) {
    const [call, errno] = String((error as { code?: string }).code).split(':');
    if (!errno) throw fromNative(error);
    throw explainFailure(request, call!, getSystemErrorName(-Number(errno)), messageOf(error));
  }
}
