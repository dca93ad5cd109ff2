import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

/**
 * Plays a disk that keeps only what was synced. While `test` runs, `disk.holds(path)` tells whether a power cut would
 * leave the file as it is now, under its name. `disk.gate` holds every sync up, and `disk.error` fails them.
 */
export async function withDisk(test) {
  const real = fs.fsync;
  const synced = new Map();
  const stateOf = (path) => {
    const stats = fs.statSync(path);
    return [stats.ino, stats.isFile() ? stats.size : fs.readdirSync(path)];
  };
  const disk = {
    lists: (path) =>
      synced.get(fs.statSync(`${path.replace(/\/[^/]*$/, '')}`).ino)?.includes(path.split('/').at(-1)) ?? false,
    holds: (path) => synced.get(fs.statSync(path).ino) === fs.statSync(path).size && disk.lists(path),
  };
  fs.fsync = async (fd, done) => {
    let state = [];
    try {
      state = stateOf(`/proc/self/fd/${fd}`);
    } catch {
      // It was deleted.
    }
    await disk.gate;
    if (disk.error) return done(disk.error);
    synced.set(...state);
    done(null);
  };
  syncBuiltinESMExports();
  try {
    return await test(disk);
  } finally {
    fs.fsync = real;
    syncBuiltinESMExports();
  }
}
