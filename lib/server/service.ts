import { DeviceError, messageOf } from '../common/errors.js';
import type { Bus } from '../bus/bus.js';
import { readEffectError, readOnlyError } from '../bus/checks.js';
import { findReadEffect } from '../registers/read-effects.js';
import type { Claim } from './claim.js';
import type { Link } from './link.js';
import { checkPayload, makeReply, payloadOf, ProtocolError, setMessage, splitBatch } from './packets.js';
import { Command, GENERAL_DESTINATION, Header, Hello, MAX_PAYLOAD_WORDS } from '../bus/orca/protocol.js';

const BUS_ERROR = 1;
const OVERSIZED = 0xffffffff;
const MAX_DELAY_MS = 10_000;
/** General reads of the stock server: the version of its readout code, and none for a PCI driver. */
const GENERAL_ANSWERS = new Map([
  [1, 3],
  [3, 0xffffffff],
]);

function explain(packet: Uint32Array, error: unknown, link: Link): void {
  const code = error instanceof DeviceError ? error.code : 'fault';
  setMessage(packet, `${code === 'closed' ? 'lost' : code}: ${messageOf(error)}`, link.swap);
}

/** Performs clients' requests on a bus. As with a local device, many may look and one at a time may change. */
export class Service {
  private readonly bus: Bus;
  private readonly claim: Claim;

  constructor(bus: Bus, claim: Claim) {
    this.bus = bus;
    this.claim = claim;
  }

  /** The reply. Like the stock server, it has none for a command that it does not know. */
  async answer(request: Uint32Array, link: Link, signal: AbortSignal): Promise<Uint32Array | undefined> {
    if (request[Header.destination] !== GENERAL_DESTINATION) return undefined;
    checkPayload(request, false);
    switch (request[Header.command]) {
      case Command.read:
        return this.read(request, link);
      case Command.write:
        return this.transfer(request, link) ? request : withoutData(request);
      case Command.batch:
        await this.perform(splitBatch(request), link, signal);
        return request;
      case Command.delay:
        await this.perform([request], link, signal);
        return makeReply(request, 10);
      case Command.generalRead:
        return this.readGeneral(request, link);
      default:
        return undefined;
    }
  }

  private read(request: Uint32Array, link: Link): Uint32Array {
    const [address = 0, , count = 0] = payloadOf(request);
    const fits = 3 + count <= MAX_PAYLOAD_WORDS;
    const reply = makeReply(request, fits ? 3 + count : 3);
    payloadOf(reply).set(fits ? [address, 0, count] : [address, OVERSIZED, 0]);
    return !fits || this.transfer(reply, link) ? reply : withoutData(reply);
  }

  /** Fills in the result of a read or write. Returns whether it succeeded. */
  private transfer(packet: Uint32Array, link: Link): boolean {
    const payload = payloadOf(packet);
    const address = 4 * payload[0]!;
    const words = payload.subarray(3, 3 + payload[2]!);
    try {
      if (packet[Header.command] === Command.read) {
        const changed = findReadEffect(address, words.length);
        if (changed && link.readOnly) throw readEffectError(changed);
        if (changed) this.claim.take(link);
        if (words.length === 1) words[0] = this.bus.read(address);
        else this.bus.readBlock(address, words);
      } else {
        if (link.readOnly) throw readOnlyError();
        this.claim.take(link);
        if (words.length === 1) this.bus.write(address, words[0]!);
        else this.bus.writeBlock(address, words);
        payload[2] = 0;
      }
      payload[1] = 0;
      return true;
    } catch (error) {
      payload.set([BUS_ERROR, 0], 1);
      explain(packet, error, link);
      return false;
    }
  }

  private async perform(packets: Uint32Array[], link: Link, signal: AbortSignal): Promise<void> {
    const isDelay = (packet: Uint32Array): boolean => packet[Header.command] === Command.delay;
    const delay = packets.filter(isDelay).reduce((sum, packet) => sum + payloadOf(packet)[0]!, 0);
    if (delay > MAX_DELAY_MS) throw new ProtocolError(`it asked for a delay of more than ${MAX_DELAY_MS / 1000} s`);
    for (const packet of packets) {
      if (isDelay(packet)) await this.bus.clock.sleep(payloadOf(packet)[0]!, signal);
      else this.transfer(packet, link);
    }
  }

  private readGeneral(request: Uint32Array, link: Link): Uint32Array {
    const [operation = 0, count = 0] = payloadOf(request);
    if (2 + count > MAX_PAYLOAD_WORDS) throw new ProtocolError(`it asked for ${count} words`);
    const reply = makeReply(request, 2 + count);
    const greeted = operation === Hello.reader || operation === Hello.writer;
    const answer = greeted ? Hello.signature + Number(this.bus.simulated) : (GENERAL_ANSWERS.get(operation) ?? 0);
    payloadOf(reply).set([operation, count, answer].slice(0, 2 + count));
    if (greeted) link.readOnly = operation === Hello.reader;
    try {
      if (operation === Hello.writer) this.claim.take(link);
    } catch (error) {
      explain(reply, error, link);
    }
    return reply;
  }
}

function withoutData(packet: Uint32Array): Uint32Array {
  const reply = makeReply(packet, 3);
  reply.set(packet.subarray(Header.message, reply.length), Header.message);
  return reply;
}
