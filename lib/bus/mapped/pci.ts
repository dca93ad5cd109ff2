import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { DeviceError, InputError, messageOf } from '../../common/errors.js';
import { WINDOW_BYTES, type BackendOptions } from '../bus.js';
import type { NativeBus } from '../native-bus.js';
import { mapDevice, statDevice, tooSmall } from './map.js';
import { cardLock, PASSIVE_DRIVERS, pciFolder, readBars, readDriver, SYSFS, VENDOR_DRIVERS } from './sysfs.js';

const MEMORY_DECODE = 2;

export const pciDevice = (address: string, bar: number): string => `pci:${address}${bar === 0 ? '' : `?bar=${bar}`}`;

function parse(device: string): { address: string; bar: number } {
  const match = /^pci:([0-9a-f]{4,8}:)?([0-9a-f]{2}:[0-9a-f]{2}\.[0-7])(?:\?bar=([0-5]))?$/i.exec(device);
  if (match) return { address: `${match[1] ?? '0000:'}${match[2]}`.toLowerCase(), bar: Number(match[3] ?? 0) };
  const form = 'Write it as pci:0000:03:00.0, with ?bar=N for BAR 1 to 5; "fltv4 scan" lists the candidates.';
  throw new InputError(`${JSON.stringify(device)} is not a PCI address. ${form}`);
}

function checkBar(folder: string, address: string, index: number): void {
  const bars = readBars(folder);
  const bar = bars.find((bar) => bar.index === index);
  const what = `BAR ${index} of ${address}`;
  const fitting = bars.find(({ kind, bytes }) => kind === 'memory' && bytes >= WINDOW_BYTES);
  const cure = fitting ? `Try ${pciDevice(address, fitting.index)}.` : 'Run "fltv4 scan" to find the SLT.';
  if (!bar) throw new DeviceError('missing', `There is no ${what}. ${cure}`);
  if (bar.kind === 'ports') throw new DeviceError('unsupported', `${what} holds I/O ports, not memory. ${cure}`);
  if (bar.bytes < WINDOW_BYTES) throw tooSmall(what, bar.bytes, cure);
  if (bar.kind === 'unassigned') {
    throw new DeviceError('unsupported', `The kernel has given ${what} no address. Reboot with the crate switched on.`);
  }
}

/** The ids and the command register, which anyone may read. Some devices object to a read of the whole space. */
function readConfig(folder: string): Buffer {
  const config = Buffer.alloc(8);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(join(folder, 'config'), 'r');
    readSync(descriptor, config);
    return config;
  } catch (cause) {
    throw new DeviceError('fault', `Cannot read the PCI configuration: ${messageOf(cause)}.`, { cause });
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

// The `enable` file counts requests and does not tell whether the device decodes.
function checkConfig(folder: string, address: string): void {
  const config = readConfig(folder);
  if (config.readUInt16LE(0) === 0xffff) {
    const cure = "Check the crate's power and the SLT's firmware, then remove and rescan the device, or reboot.";
    throw new DeviceError('lost', `${address} no longer answers on the PCI bus. ${cure}`);
  }
  if ((config.readUInt16LE(4) & MEMORY_DECODE) === 0) {
    const cure = `As root, turn it on with "setpci -s ${address} COMMAND=2:2".`;
    throw new DeviceError('unsupported', `Memory decoding is off on ${address}, so no access would reach it. ${cure}`);
  }
}

export function openPci(device: string, { readOnly, sysfs = SYSFS }: BackendOptions): NativeBus {
  const { address, bar } = parse(device);
  const folder = pciFolder(sysfs, address);
  if (!existsSync(folder)) {
    throw new DeviceError('missing', `There is no PCI device ${address}. Run "fltv4 scan" to list the candidates.`);
  }
  checkBar(folder, address, bar);
  checkConfig(folder, address);
  const driver = readDriver(folder);
  // Our lock means nothing to a kernel driver, and a mistyped address most likely names a card that has one.
  if (driver && !readOnly && !PASSIVE_DRIVERS.includes(driver)) {
    const when = VENDOR_DRIVERS.includes(driver)
      ? "ORCA's readout server uses it, so go through that server with orca://HOST. Or end the server, and"
      : 'If this is the SLT,';
    const cure = `${when} unbind it as root with "echo ${address} > ${folder}/driver/unbind".`;
    throw new DeviceError('busy', `The kernel driver ${driver} drives ${address}. ${cure}`);
  }
  const path = join(folder, `resource${bar}`);
  return mapDevice({
    device: pciDevice(address, bar),
    path,
    file: statDevice(path),
    readOnly,
    driver,
    card: cardLock(folder),
  });
}
