import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { loadAddon } from '#lib/bus/addon.js';
import { windowOffset } from '#lib/bus/mapped/file.js';
import { explainFailure } from '#lib/bus/mapped/map.js';
import { attachBus, openBus } from '#lib/bus/open.js';
import { scanDevices } from '#lib/bus/scan.js';
import { fakeSysfs, MIB, plainFile, thrown } from '../support/devices.js';
import { cli, rejection, scratch } from '../support/index.js';

const ADDRESS = '0000:0a:00.0';
const DEVICE = `pci:${ADDRESS}`;
const folderIn = (sysfs) => join(sysfs, 'bus/pci/devices', ADDRESS);

describe('opening a device', () => {
  it('refuses a string that names none, and shows the forms', async () => {
    for (const device of ['', 'simulate', '/dev/uio0', 'PCI', 'file:a\0b', undefined, 3]) {
      const error = await rejection(openBus(device));
      expect(error.name).to.equal('InputError');
      expect(error.message).to.include('pci:0000:03:00.0, file:PATH');
    }
    const sysfs = scratch();
    for (const device of ['file:', 'replay:', 'pci:', 'pci:3', 'pci:../../x', `${DEVICE}?bar=6`, `${DEVICE}?bat=1`]) {
      expect((await rejection(openBus(device, { sysfs }))).name, device).to.equal('InputError');
    }
    expect((await rejection(attachBus(undefined))).name).to.equal('InputError');
  });

  it('explains a file that is missing, too small or a folder', async () => {
    const explained = (path) => rejection(openBus(`file:${path}`)).then(({ code, message }) => `${code}: ${message}`);
    expect(await explained(join(scratch(), 'none'))).to.match(/^missing: There is no device at .*none/);
    expect(await explained(plainFile(MIB))).to.match(/^unsupported: .* has 1 MiB, and a crate needs 16 MiB.*truncate/);
    expect(await explained(plainFile(16 * MIB - 4))).to.include('has 16777212 bytes');
    expect(await explained(scratch())).to.match(/^unsupported: .*Name a device node or a plain file/);
  });

  it('can fail twice and then succeed', async () => {
    const path = join(scratch(), 'window');
    expect((await rejection(openBus(`file:${path}`))).code).to.equal('missing');
    expect((await rejection(openBus(`file:${plainFile(0, path)}`))).code).to.equal('unsupported');
    (await openBus(`file:${plainFile(16 * MIB, path)}`)).close();
  });

  it('gives the path, the cause and the cure for permissions and lockdown', () => {
    const explain = (call, name) => explainFailure({ path: '/card/resource0' }, call, name, '');
    expect(explain('open', 'EACCES').message).to.match(/No permission to open \/card\/resource0.*udev rule/);
    expect(explain('mmap', 'EPERM').message).to.match(/map \/card\/resource0.*lockdown.*Secure Boot/);
    expect(explain('open', 'EROFS').message).to.include('container');
    expect(['EPERM', 'EACCES'].map((name) => explain('mmap', name).code)).to.eql(['denied', 'denied']);
  });

  it('maps a UIO window that begins off a page boundary, or says that it is too small', () => {
    const sysfs = scratch();
    const map = join(sysfs, 'dev/char/243:1/maps/map0');
    mkdirSync(map, { recursive: true });
    writeFileSync(join(map, 'offset'), '0x100\n');
    writeFileSync(join(map, 'size'), '0x0000000001001000\n');
    const node = { isFile: () => false, isCharacterDevice: () => true, rdev: (243n << 8n) | 1n };
    const path = plainFile(16 * MIB + 4096);
    const handle = loadAddon().map(path, windowOffset('uio1', node, sysfs), 16 * MIB, true);
    loadAddon().write(handle.index, 16 * MIB - 4, 77);
    loadAddon().close(handle.index);
    expect(readFileSync(path).readUInt32LE(16 * MIB - 4 + 0x100)).to.equal(77);
    writeFileSync(join(map, 'size'), '0x0000000001000000\n');
    expect(thrown(() => windowOffset('uio1', node, sysfs)).message).to.include('too small');
  });
});

describe('opening a PCI device', () => {
  it('maps the BAR that is named, however the address is written', async () => {
    const sysfs = fakeSysfs({ [ADDRESS]: { bars: { 0: [0xfe000000, 4096], 2: [0x4000000000, 32 * MIB] } } });
    const bus = await openBus('pci:0A:00.0?bar=2', { sysfs });
    bus.write(12, 34);
    bus.close();
    expect(bus).to.include({ device: `${DEVICE}?bar=2`, simulated: false });
    expect(readFileSync(join(folderIn(sysfs), 'resource2')).readUInt32LE(12)).to.equal(34);
  });

  const faults = [
    ['no such device', undefined, 'missing', /no PCI device 0000:0a:00.0.*fltv4 scan/],
    ['no such BAR', { bars: { 1: [0xfd000000, 16 * MIB] } }, 'missing', /no BAR 0.*Try pci:0000:0a:00.0\?bar=1/],
    ['a window too small', { bars: [[0xfd000100, 256]] }, 'unsupported', /256 bytes, and a crate needs 16 MiB/],
    ['I/O ports', { bars: [[0xc000, 64, 0x40101]] }, 'unsupported', /I\/O ports/],
    ['a BAR without an address', { bars: [[0, 16 * MIB, 0x20040200]] }, 'unsupported', /no address/],
    ['memory decoding off', { command: 5 }, 'unsupported', /decoding is off.*setpci -s 0000:0a:00.0 COMMAND=2:2/],
    ['a card that has left the bus', { vendor: 0xffff, command: 0xffff }, 'lost', /no longer answers/],
    ['a kernel driver', { driver: 'nvme' }, 'busy', /nvme drives.*If this is the SLT.*unbind/],
    ["the vendor's driver", { driver: 'kit_ipe_slt' }, 'busy', /kit_ipe_slt drives.*ORCA.*orca:\/\/.*unbind/],
  ];
  for (const [fault, card, code, message] of faults) {
    it(`explains ${fault}`, async () => {
      const error = await rejection(openBus(DEVICE, { sysfs: fakeSysfs(card ? { [ADDRESS]: card } : {}) }));
      expect(error).to.include({ name: 'DeviceError', code });
      expect(error.message).to.match(message);
    });
  }

  it("can be looked at while the vendor's driver is bound", async () => {
    const bus = await openBus(DEVICE, { sysfs: fakeSysfs({ [ADDRESS]: { driver: 'fzk_ipe_slt' } }), readOnly: true });
    expect(bus.read(0)).to.equal(0);
    bus.close();
  });

  it('has one lock, whichever BAR, file or node names the card', async () => {
    const bars = [
      [0xfd000000, 16 * MIB],
      [0xfc000000, 16 * MIB],
    ];
    const sysfs = fakeSysfs({ [ADDRESS]: { bars, driver: 'uio_pci_generic' } });
    // A character device that can be mapped stands in for the UIO node.
    mkdirSync(join(sysfs, 'dev/char/1:5'), { recursive: true });
    symlinkSync(folderIn(sysfs), join(sysfs, 'dev/char/1:5/device'));
    const names = [DEVICE, `${DEVICE}?bar=1`, 'file:/dev/zero', `file:${folderIn(sysfs)}/resource1`];
    for (const held of names) {
      const bus = await openBus(held, { sysfs });
      try {
        for (const name of names) {
          expect((await rejection(openBus(name, { sysfs }))).message).to.include(`this process (${process.pid})`);
          (await openBus(name, { sysfs, readOnly: true })).close();
        }
      } finally {
        bus.close();
      }
    }
  });

  it('accepts uio_pci_generic, and notices a removal', async () => {
    const sysfs = fakeSysfs({ [ADDRESS]: { driver: 'uio_pci_generic' } });
    const bus = await openBus(DEVICE, { sysfs });
    const attached = await attachBus(structuredClone(bus.share()));
    bus.checkLink();
    rmSync(folderIn(sysfs), { recursive: true });
    for (const each of [bus, attached]) expect(thrown(() => each.checkLink()).code).to.equal('lost');
    bus.close();
  });
});

describe('scan', () => {
  const cards = {
    '0000:01:00.0': { classCode: '0x030000', driver: 'nouveau' },
    '0000:02:00.0': { bars: { 0: [0xfe000000, 4096], 6: [0xfc000000, 16 * MIB] } },
    [ADDRESS]: { bars: { 2: [0xfd000000, 16 * MIB] } },
  };

  it('lists large windows, the likely ones first, without opening any', () => {
    const sysfs = fakeSysfs(cards);
    rmSync(join(folderIn(sysfs), 'resource2'));
    const common = { id: '1234:0abc', bytes: 16 * MIB, vendorDriver: false };
    expect(scanDevices({ sysfs })).to.eql([
      { ...common, device: `${DEVICE}?bar=2`, class: '118000', driver: null, permitted: false, likely: true },
      { ...common, device: 'pci:0000:01:00.0', class: '030000', driver: 'nouveau', permitted: true, likely: false },
    ]);
  });

  for (const driver of ['fzk_ipe_slt', 'fzk_ipe_slt_dma', 'kit_ipe_slt']) {
    it(`knows the SLT by the driver ${driver}, and lists it first`, () => {
      const sysfs = fakeSysfs({ ...cards, '0000:0b:00.0': { driver, bars: [[0xf0000000, 32 * MIB]] } });
      expect(scanDevices({ sysfs })[0]).to.include({ device: 'pci:0000:0b:00.0', likely: true, vendorDriver: true });
    });
  }

  it('prints a table, and an empty list where there is no PCI bus', async () => {
    const [full, empty] = await Promise.all([
      cli(['scan', '--sysfs', fakeSysfs({ ...cards, '0000:0b:00.0': { driver: 'kit_ipe_slt' } })]),
      cli(['scan', '--json', '--sysfs', scratch()]),
    ]);
    expect(full.stdout).to.match(/^pci:0000:0a:00.0\?bar=2 +1234:0abc +118000 +16 MiB +- +yes +possibly$/m);
    expect(full.stdout).to.match(/kit_ipe_slt +yes +yes$/m);
    expect(full.stderr).to.include('orca://');
    expect(empty).to.include({ status: 0, stdout: '[]\n' });
  });
});
