import { execFileSync } from 'node:child_process';
import { chownSync, closeSync, openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { expect } from 'chai';
import { AccessList } from '#lib/bus/access-list.js';
import { openBus } from '#lib/bus/open.js';
import { scanDevices } from '#lib/bus/scan.js';
import { openCrate } from '#lib/index.js';
import { describeConformance } from '../../support/bus-conformance.js';
import { startProgram, thrown } from '../../support/devices.js';
import { cli, rejection, waitFor } from '../../support/index.js';
import { BOARD, CRATE_ID, LOG_ADDRESS, LOG_EMPTY, report, SPARE_ID } from './setup.js';

const [device, spare] = [CRATE_ID, SPARE_ID].map(
  (wanted) => scanDevices().find(({ id }) => id === `1234:${wanted.toString(16)}`).device,
);
const sysfs = (name, card = device) => `/sys/bus/pci/devices/${card.slice(4)}/${name}`;
const REVISION = 0xa80020;
const NOBODY = 65534;

async function expectRefusal(opening, code, message) {
  const error = await rejection(opening);
  expect(error).to.include({ name: 'DeviceError', code });
  expect(error.message).to.match(message);
}

async function expectWorking(options) {
  const bus = await openBus(device, options);
  expect(bus.read(REVISION)).to.be.within(1, 0xfffffffe);
  bus.close();
}

function setCommand(value) {
  const config = openSync(sysfs('config'), 'r+');
  writeSync(config, Uint8Array.of(value), 0, 1, 4);
  closeSync(config);
}

describeConformance('pci:', {
  simulated: false,
  shares: true,
  play: (test) => test((options) => openBus(device, options)),
});

describe('a card under a real kernel', () => {
  before(() => ['uio', 'uio_pci_generic'].forEach((name) => execFileSync('insmod', [`/modules/${name}.ko`])));

  it('sees N words as N accesses, in order, up to the last word', async () => {
    const bus = await openBus(spare);
    const [words, end] = [Uint32Array.from({ length: 37 }, (_, i) => i), 1 << 24];
    const rising = (from) => [...words.keys()].map((i) => from + 4 * i);
    bus.writeBlock(end - 4 * 37, words);
    bus.readBlock(end - 4 * 37, words.fill(0));
    expect([...words]).to.eql([...words.keys()]);
    bus.readFifo(8, words);
    bus.run(new AccessList().write(16, 1).read(20), words, 2);
    const log = new Uint32Array(3 * 37 + 5);
    bus.readFifo(LOG_ADDRESS, log);
    const blocks = [...rising(end - 4 * 37 + 1), ...rising(end - 4 * 37), ...Array(37).fill(8)];
    expect([...log]).to.eql([...blocks, 17, 20, 17, 20, LOG_EMPTY]);
    bus.close();
  });

  it('sees every read of a hot loop that ignores the values', async () => {
    const bus = await openBus(spare);
    for (let i = 0; i < 10_000; i++) bus.read(4);
    const log = new Uint32Array(10_001);
    bus.readFifo(LOG_ADDRESS, log);
    expect(log.indexOf(LOG_EMPTY)).to.equal(10_000);
    bus.close();
  });

  it('is configured, and gives events with their traces', async () => {
    const crate = await openCrate(device);
    try {
      const run = crate.acquire({ mode: 'trace', seconds: 1, settings: { boards: [BOARD] } });
      for await (const batch of run) {
        for (const event of batch) report({ event: { ...event, samples: [...(event.samples ?? [])] } });
      }
      report({ summary: run.summary });
    } finally {
      await crate.close();
    }
  });

  it('is listed by scan', async () => {
    const { stdout } = await cli(['scan', '--json']);
    const expected = { device, id: '1234:f174', class: '118000', bytes: 1 << 24, driver: null, vendorDriver: false };
    expect(JSON.parse(stdout)).to.deep.include({ ...expected, permitted: true, likely: true });
  });

  it('is not taken for a crate when no SLT answers', () =>
    expectRefusal(openCrate(spare), 'missing', /No SLT answers/));

  it('is not mistaken for an absent device or BAR', async () => {
    await expectRefusal(openBus('pci:0000:7f:00.0'), 'missing', /no PCI device/);
    await expectRefusal(openBus(`${device}?bar=1`), 'missing', /no BAR 1/);
    // The SATA controller of the q35 machine.
    await expectRefusal(openBus('pci:0000:00:1f.2?bar=5'), 'unsupported', /4 KiB, and a crate needs 16 MiB/);
  });

  it('is refused while memory decoding is off', async () => {
    const command = readFileSync(sysfs('config'))[4];
    setCommand(command & ~2);
    await expectRefusal(openBus(device), 'unsupported', /Memory decoding is off/).finally(() => setCommand(command));
    await expectWorking();
  });

  it('is refused to a user, until that user is given its resource file', async () => {
    const asUser = (work) => (process.seteuid(NOBODY), work().finally(() => process.seteuid(0)));
    await asUser(() => expectRefusal(openBus(device), 'denied', /No permission to open .*resource0.*udev rule/));
    chownSync(sysfs('resource0'), NOBODY, NOBODY);
    await asUser(expectWorking);
  });

  it('names its holder, can be looked at meanwhile, and is free once the holder is killed', async () => {
    const holder = startProgram(
      `globalThis.bus = await openBus('${device}'); console.log(); setInterval(() => {}, 1e3);`,
    );
    try {
      await waitFor(() => holder.output.stdout, 60_000);
      await expectRefusal(openBus(device), 'busy', new RegExp(`process ${holder.child.pid} \\(/bin/node`));
      await expectRefusal(openBus(`file:${sysfs('resource0')}`), 'busy', /held for writing/);
      await expectWorking({ readOnly: true });
    } finally {
      holder.child.kill('SIGKILL');
      await holder.done;
    }
    await expectWorking();
  });

  it('has one lock, by its address and by its UIO node', async () => {
    const driver = '/sys/bus/pci/drivers/uio_pci_generic';
    const id = `1234 ${SPARE_ID.toString(16)}`;
    writeFileSync(`${driver}/new_id`, id);
    try {
      for (const [first, second] of [
        [spare, 'file:/dev/uio0'],
        ['file:/dev/uio0', spare],
      ]) {
        const bus = await openBus(first);
        await expectRefusal(openBus(second), 'busy', /held for writing by this process/).finally(() => bus.close());
      }
    } finally {
      writeFileSync(`${driver}/remove_id`, id);
      writeFileSync(`${driver}/unbind`, spare.slice(4));
    }
  });

  it('gives an error, and no crash, when a kernel driver takes its mapping away', async () => {
    const bus = await openBus(spare);
    bus.read(0);
    execFileSync('insmod', ['/modules/uio_aec.ko']);
    writeFileSync('/sys/bus/pci/drivers/aectc/new_id', `1234 ${SPARE_ID.toString(16)}`);
    expect(thrown(() => bus.read(0))).to.include({ name: 'DeviceError', code: 'lost' });
    bus.close();
    await expectRefusal(openBus(spare), 'busy', /kernel driver aectc drives/);
    await expectRefusal(openBus(spare, { readOnly: true }), 'busy', /aectc has claimed it/);
  });

  it('is known to be removed, also after a rescan, and can then be opened again', async () => {
    const bus = await openBus(device);
    bus.checkLink();
    writeFileSync(sysfs('remove'), '1');
    expect(thrown(() => bus.checkLink()).message).to.include('is gone');
    await expectRefusal(openBus(device), 'missing', /no PCI device/);
    writeFileSync('/sys/bus/pci/rescan', '1');
    expect(thrown(() => bus.checkLink())).to.include({ code: 'lost' });
    bus.close();
    await expectWorking();
  });

  // Last, because it cannot be undone.
  it('is refused under lockdown, with the cause and no simulation in its place', async () => {
    writeFileSync('/sys/kernel/security/lockdown', 'integrity');
    await expectRefusal(openCrate(device), 'denied', /resource0 \(EPERM\): kernel lockdown.*Secure Boot/);
  });
});
