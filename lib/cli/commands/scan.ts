import { Option, type Command } from 'commander';
import { formatBytes } from '../../bus/mapped/sysfs.js';
import { scanDevices, type DeviceCandidate } from '../../bus/scan.js';
import { printJson, table } from '../output.js';

function print(candidates: DeviceCandidate[]): void {
  if (candidates.length === 0) {
    console.error('No PCI device has a window of 16 MiB or more. Switch the crate on before its computer boots.');
    return;
  }
  const rows = candidates.map((found) => [
    found.device,
    found.id,
    found.class,
    formatBytes(found.bytes),
    found.driver ?? '-',
    found.permitted ? 'yes' : 'no',
    found.vendorDriver ? 'yes' : found.likely ? 'possibly' : 'unlikely',
  ]);
  console.log(table([['Device', 'Id', 'Class', 'Window', 'Driver', 'Permitted', 'An SLT?'], ...rows]));
  console.error(
    candidates.some((found) => found.vendorDriver)
      ? "While the vendor's driver is bound, pci: can at most look. To write, go through ORCA's server with orca://HOST, or unbind it."
      : 'Make sure which card is the SLT before you open it: even a read can disturb another device.',
  );
}

export function define(program: Command): void {
  program
    .command('scan')
    .description('list the PCI devices that could be a crate, without touching any')
    .option('--json', 'print JSON')
    .addOption(new Option('--sysfs <folder>', 'where sysfs is mounted').hideHelp())
    .action((options: { json?: boolean; sysfs?: string }) => (options.json ? printJson : print)(scanDevices(options)));
}
