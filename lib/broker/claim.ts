import { createHash } from 'node:crypto';
import { createServer } from 'node:net';

/**
 * Takes a name for this process alone, and returns the way to give it back, or undefined if it is taken.
 * An abstract socket serves as the lock, since the kernel frees it however its holder ends.
 */
export function claim(name: string): Promise<(() => void) | undefined> {
  const server = createServer((socket) => socket.destroy()).unref();
  return new Promise((resolve, reject) => {
    server.on('error', (error: NodeJS.ErrnoException) =>
      error.code === 'EADDRINUSE' ? resolve(undefined) : reject(error),
    );
    // Node's releases differ in whether they pad the name, so it fills the address.
    const path = `\0fltv4-${createHash('sha512').update(name).digest('hex')}`.slice(0, 108);
    server.listen(path, () => resolve(() => void server.close()));
  });
}
