// What ORCA's application does for a run, register by register, as documented. It shares no code with the driver.
import { frame, packet, payloadOf, words } from './packets.js';

export const Id = { energy: 11 << 18, waveform: 12 << 18, histogram: 13 << 18, sltEnergy: 17 << 18 };
export const RunMode = { energy: 0, trace: 1, histogram: 2 };
export const options = (command, first = 0) => packet(command, first, ...Array(9).fill(0));
export const messageOf = (reply) => reply.toString('latin1', 16, 272).split('\0')[0];

/** The words that a server must ignore are filled with rubbish. */
export function configuration(boards, { crate = 0, revision = 0x3010004 } = {}) {
  const all = new Uint32Array(5798).fill(0xdeadbeef);
  const put = (block, values) => Object.entries(values).forEach(([at, word]) => (all[2 + 276 * block + +at] = word));
  all[1] = 1 + boards.length;
  put(0, { 0: 1, 4: Id.sltEnergy, 11: 11, 12: crate, 21: revision, 271: all[1], 272: 1, 273: boards[0] ? 1 : -1 });
  boards.forEach(({ slot, mode, flags = 0, channels, shaping = 6 }, i) => {
    put(i + 1, { 0: 2, 1: Id.energy, 2: Id.waveform, 3: Id.histogram, 11: slot, 12: crate, 15: 1024 });
    put(i + 1, { 17: mode === 2 ? 2 : 1, 18: flags, 19: channels, 20: mode, 24: shaping, 26: 0, 272: 0 });
    put(i + 1, { 271: boards[i + 1] ? i + 2 : -1 });
  });
  return all;
}

export const configure = (all) => frame(0x04, Buffer.from(all.buffer));

/** `sleep` waits on the crate's clock. */
export class Orca {
  constructor({ ask, socket }, sleep) {
    Object.assign(this, { ask, socket, sleep });
  }

  async words(request) {
    const reply = await this.ask(request);
    if (messageOf(reply)) throw new Error(messageOf(reply));
    return payloadOf(reply);
  }

  read = async (address) => (await this.words(packet(2, address / 4, 0, 1)))[3];
  write = (address, word) => this.words(packet(3, address / 4, 0, 1, word));
  order = async (command, option) => (await this.words(options(command, option)))[0];
  status = () => this.words(packet(0x05));
  setClocks = () => this.words(frame(0x20, words(5, 2, 0x180000, 0)));

  async inhibit(set) {
    await this.write(0xa80008, set ? 1 : 2);
    while (((await this.read(0xa80004)) >>> 23) % 2 !== Number(set)) await this.sleep(10);
  }

  async prepare(boards, { pixelBus = 0 } = {}) {
    await this.inhibit(true);
    await this.write(0xa80000, 0x40);
    await this.write(0xe00010, 0xc);
    await this.read(0xe00000);
    for (const board of boards) await this.write((board.slot << 19) | 4, 0);
    await this.setClocks();
    for (const board of boards) await this.load(board);
    await this.write(0xa80094, 0);
    await this.write(0xa80028, pixelBus);
  }

  async load({ slot, mode, channels, shaping = 6, gap = 0, threshold = 2000, seconds = 1 }) {
    const write = (offset, word) => this.write((slot << 19) | offset, word).then(() => this.sleep(1));
    for (const [offset, word] of [[0x58, 1024], [0x24, channels], [0x3c, 9 << 20], [0x4c, seconds]]) await write(offset, word); // prettier-ignore
    for (let n = 0; n < 24; n++) await write((n << 14) | 0x2080, (channels >> n) & 1 ? threshold : 0xfffff);
    await write(0x38, (shaping << 8) | (gap << 4) | 0xf);
    await write(0x04, (mode === RunMode.histogram ? 2 : 1) << 16);
    await write(0x08, 0x30010);
    for (const offset of [0x60, 0x68]) await write(offset, 1);
    for (const offset of [0x5c, 0x60, 0x64, 0x68, 0x6c]) await this.read((slot << 19) | offset);
  }

  async start(all) {
    this.socket.write(configure(all));
    await this.order(0x12, 65_000);
    await this.order(0x21, 0);
    if ((await this.order(0x0a)) !== 1) throw new Error('The start failed');
  }

  async release() {
    await this.write(0xa80000, 0x4040);
    await this.inhibit(false);
    return this.read(0xb00004);
  }

  /** Returns all records. */
  async stop() {
    await this.inhibit(true);
    await this.sleep(50);
    if ((await this.order(0x0b)) !== 0) throw new Error('The stop failed');
    const records = [];
    while ((await this.status())[6] > 0) {
      for (const rest = await this.words(packet(0x0c)); rest.length > 0;)
        records.push(rest.splice(0, rest[0] & 0x3ffff));
    }
    await this.write(0xa80000, 0x40);
    return records;
  }
}
