// A PCI card with one BAR of 16 MiB, behind QEMU's x-pci-proxy-dev.
const [ANSWER, CONFIG_WRITE, CONFIG_READ, BAR_WRITE, BAR_READ, RESET] = [1, 2, 3, 4, 5, 7];
const HEADER_BYTES = 16;

/** `device` has read(address) and write(address, value). The ids are QEMU's vendor id and a made-up device id. */
export class Card {
  accesses = 0;
  /** Accesses that were not one aligned 32-bit word, and errors of the device. */
  faults = [];
  #config = Buffer.alloc(256);
  #writable = Buffer.alloc(256);
  #device;

  constructor(deviceId, device) {
    this.#device = device;
    this.#config.writeUInt16LE(0x1234, 0);
    this.#config.writeUInt16LE(deviceId, 2);
    this.#config.writeUInt32LE(0x11800000, 8);
    this.#writable.writeUInt16LE(0x0507, 4);
    this.#writable.writeUInt32LE(0xff000000, 0x10);
  }

  serve(socket) {
    let unread = Buffer.alloc(0);
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= HEADER_BYTES && unread.length >= HEADER_BYTES + unread.readUInt32LE(8)) {
        const end = HEADER_BYTES + unread.readUInt32LE(8);
        const value = this.#answer(unread.readInt32LE(0), unread.subarray(HEADER_BYTES, end));
        if (value !== undefined) socket.write(new Uint8Array(Uint32Array.of(ANSWER, 0, 8, 0, value, 0).buffer));
        unread = unread.subarray(end);
      }
    });
  }

  #answer(command, payload) {
    if (command === CONFIG_READ) return this.#config.readUIntLE(payload.readUInt32LE(0), payload.readInt32LE(8));
    if (command === CONFIG_WRITE) return this.#configure(payload);
    if (command === BAR_READ || command === BAR_WRITE) return this.#access(command === BAR_WRITE, payload);
    return command === RESET ? 0 : undefined;
  }

  #configure(payload) {
    for (let i = 0, at = payload.readUInt32LE(0); i < payload.readInt32LE(8); i++, at++) {
      this.#config[at] = (this.#config[at] & ~this.#writable[at]) | (payload[4 + i] & this.#writable[at]);
    }
    return 0;
  }

  #access(writing, payload) {
    const [address, width] = [payload.readUInt32LE(0) & 0xffffff, payload.readUInt32LE(16)];
    this.accesses++;
    try {
      if (width !== 4 || address % 4 !== 0) throw new Error(`${width} bytes wide`);
      if (!writing) return this.#device.read(address);
      this.#device.write(address, payload.readUInt32LE(8));
      return 0;
    } catch (error) {
      this.faults.push(`${writing ? 'write' : 'read'} at 0x${address.toString(16)}: ${error.message}`);
      return 0xffffffff;
    }
  }
}
