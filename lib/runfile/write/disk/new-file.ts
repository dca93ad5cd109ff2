import { constants, openSync, type Stats } from 'node:fs';
import { keepAccess } from '../../../common/output-path.js';

/** Files are opened for reading too, so that their data can be saved if they are deleted. */
export const APPEND = constants.O_RDWR | constants.O_APPEND;

/** Makes a file with the mode and group of `like`. Undefined if the name is taken, if only by a dangling link. */
export function createFile(path: string, like?: Stats): number | undefined {
  try {
    const fd = openSync(path, APPEND | constants.O_CREAT | constants.O_EXCL, like && 0o600);
    if (like) keepAccess(fd, like);
    return fd;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return undefined;
    throw error;
  }
}
