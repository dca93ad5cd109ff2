import type { Socket } from 'node:net';
import { bytesOf, checkLength, ProtocolError } from './packets.js';
import { BYTE_ORDER_MARK, Header } from '../bus/orca/protocol.js';

const SWAPPED_MARK = 0xbadc0000;

/** The server's end of a command connection, as whole packets in this computer's byte order. */
export class Link {
  readonly peer: string;
  /** Whether the client has the other byte order. */
  swap = false;
  /** Whether the client has said that it only looks. */
  readOnly = false;
  private waitingSince: number | undefined;
  private readonly socket: Socket;
  private readonly stallMs: number;
  private readonly chunks: AsyncIterator<Buffer, undefined>;
  private unread: Buffer = Buffer.alloc(0);

  constructor(socket: Socket, stallMs: number) {
    this.socket = socket;
    this.stallMs = stallMs;
    this.peer = `${socket.remoteAddress}:${socket.remotePort}`;
    this.chunks = socket[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  }

  /** For how long the server has been waiting to hear from the client. */
  get silentMs(): number {
    return this.waitingSince === undefined ? 0 : performance.now() - this.waitingSince;
  }

  drop(reason: ProtocolError): void {
    this.socket.destroy(reason);
  }

  /** Yields one packet at a time, and takes no more from the socket meanwhile. A client may idle between packets. */
  async *packets(): AsyncGenerator<Uint32Array> {
    if (!(await this.promptly(this.more()))) return;
    const [mark] = await this.promptly(this.take(new Uint32Array(1)));
    if (mark !== BYTE_ORDER_MARK && mark !== SWAPPED_MARK) throw new ProtocolError('it speaks another protocol');
    this.swap = mark === SWAPPED_MARK;
    while (await this.more()) yield await this.promptly(this.takePacket());
  }

  async send(packet: Uint32Array): Promise<void> {
    const bytes = this.swap ? bytesOf(packet).swap32() : bytesOf(packet);
    await this.promptly(new Promise((resolve) => this.socket.write(bytes, resolve)));
  }

  private async takePacket(): Promise<Uint32Array> {
    const header = await this.take(new Uint32Array(Header.message));
    const packet = new Uint32Array(checkLength(header));
    packet.set(header);
    await this.take(packet.subarray(header.length));
    return packet;
  }

  private async take(words: Uint32Array): Promise<Uint32Array> {
    const bytes = bytesOf(words);
    for (let done = 0; done < bytes.length;) {
      if (!(await this.more())) throw new ProtocolError('it left in the middle of a packet');
      const copied = this.unread.copy(bytes, done);
      this.unread = this.unread.subarray(copied);
      done += copied;
    }
    if (this.swap) bytes.swap32();
    return words;
  }

  /** Waits for unread bytes. False at the end of the stream. */
  private async more(): Promise<boolean> {
    if (this.unread.length > 0) return true;
    this.waitingSince = performance.now();
    this.unread = (await this.chunks.next()).value ?? this.unread;
    this.waitingSince = undefined;
    return this.unread.length > 0;
  }

  private async promptly<T>(work: Promise<T>): Promise<T> {
    const stall = (): void => this.drop(new ProtocolError(`it stalled for ${this.stallMs / 1000} s`));
    const timer = setTimeout(stall, this.stallMs);
    try {
      return await work;
    } finally {
      clearTimeout(timer);
    }
  }
}
