import { statSync } from 'node:fs';
import { DeviceError } from '../../common/errors.js';

/** The file that a mapping was made from. */
export interface DeviceNode {
  readonly path: string;
  readonly inode: bigint;
}

/** A mapping outlives the removal of its PCI device without a sign, and a rescan makes a new file of the same name. */
export function checkNode({ path, inode }: DeviceNode): void {
  let found: bigint | undefined;
  try {
    found = statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
  } catch {
    // A process that has dropped its privileges may no longer see the file, which is no sign of a removal.
    return;
  }
  if (found === inode) return;
  const what = found === undefined ? 'is gone' : 'has been replaced';
  throw new DeviceError('lost', `${path} ${what}: the device was removed. Check it, then open it again.`);
}
