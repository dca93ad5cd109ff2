import { DeviceError } from '../common/errors.js';
import type { Bus } from '../bus/bus.js';
import { readEffectError } from '../bus/checks.js';
import { findReadEffect } from '../registers/read-effects.js';
import type { Claim } from './claim.js';
import { fillInHitRates, setClocksInTime } from './crate-commands.js';
import type { Link } from './link.js';
import { checkPayload, explain, makeReply, payloadOf, ProtocolError, setMessage, splitBatch } from './packets.js';
import {
  Command,
  GENERAL_DESTINATION,
  Header,
  Hello,
  HitRateRequest,
  MAX_PAYLOAD_WORDS,
  OPTION_WORDS,
} from '../bus/orca/protocol.js';
import type { RunService } from './run-service.js';

const BUS_ERROR = 1;
const OVERSIZED = 0xffffffff;
const MAX_DELAY_MS = 10_000;
/** General reads of the stock server: the version of its readout code, and its answer where there is no PCI driver. */
const GENERAL_ANSWERS = new Map([
  [1, 3],
  [3, 0xfffffffe],
]);
const SET_CLOCKS = 5;

/** Performs clients' requests on a bus. As with a local device, many may look and one at a time may change. */
export class Service {
  private readonly bus: Bus;
  private readonly claim: Claim;
  private readonly runs: RunService;

  constructor(bus: Bus, claim: Claim, runs: RunService) {
    this.runs = runs;
    this.bus = bus;
    this.claim = claim;
  }

  /** The reply. Like the stock server, it has none for a command that it does not know. */
  async answer(request: Uint32Array, link: Link, signal: AbortSignal): Promise<Uint32Array | undefined> {
    const [, destination, command] = request;
    if (destination === HitRateRequest.destination && command === HitRateRequest.command) {
      return this.readHitRates(request, link);
    }
    if (destination !== GENERAL_DESTINATION) return undefined;
    checkPayload(request, false);
    // Most replies are the request itself, and ORCA logs any message in them.
    request[Header.message] = 0;
    switch (command) {
      case Command.read:
        return this.read(request, link);
      case Command.write:
        return this.transfer(request, link) ? request : withoutData(request);
      case Command.batch:
        await this.perform(splitBatch(request), link, signal);
        return request;
      case Command.delay:
        await this.perform([request], link, signal);
        return makeReply(request, OPTION_WORDS, payloadOf(request).subarray(0, 1));
      case Command.generalRead:
        return this.readGeneral(request, link);
      case Command.generalWrite:
        return this.writeGeneral(request, link);
      case Command.macAddress:
        return makeReply(request, 0);
      case Command.time:
      case Command.fineTime: {
        const ms = this.bus.clock.wall();
        const time = command === Command.time ? [ms / 1000] : [ms / 1000, (ms % 1000) * 1000];
        return makeReply(request, time.length, time);
      }
      default:
        return this.runs.answer(request, link);
    }
  }

  private read(request: Uint32Array, link: Link): Uint32Array {
    const [address = 0, , count = 0] = payloadOf(request);
    if (3 + count > MAX_PAYLOAD_WORDS) {
      const refusal = makeReply(request, 3, [address, OVERSIZED, count]);
      return setMessage(refusal, 'error: requested greater than payload size.', link.swap);
    }
    const reply = makeReply(request, 3 + count, [address, 0, count]);
    return this.transfer(reply, link) ? reply : withoutData(reply);
  }

  /** Fills in the result of a read or write. Returns whether it succeeded. */
  private transfer(packet: Uint32Array, link: Link): boolean {
    const payload = payloadOf(packet);
    const address = 4 * payload[0]!;
    const words = payload.subarray(3, 3 + payload[2]!);
    try {
      if (packet[Header.command] === Command.read) {
        const changed = findReadEffect(address, words.length, (at) => this.bus.read(at));
        if (changed && link.readOnly) throw readEffectError(changed);
        if (changed) this.claim.take(link);
        if (words.length === 1) words[0] = this.bus.read(address);
        else this.bus.readBlock(address, words);
      } else {
        this.claim.take(link);
        if (words.length === 1) this.bus.write(address, words[0]!);
        else this.bus.writeBlock(address, words);
        payload[2] = 0;
      }
      payload[1] = 0;
      return true;
    } catch (error) {
      payload.set([BUS_ERROR, 0], 1);
      // In a batch, the packet keeps its room.
      packet[Header.payloadBytes] = 12;
      explain(packet, error, link.swap);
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
      explain(reply, error, link.swap);
    }
    return reply;
  }

  /** As on the stock server, the clocks get this computer's time, whatever flags and seconds come with the request. */
  private async writeGeneral(request: Uint32Array, link: Link): Promise<Uint32Array> {
    if (payloadOf(request)[0] !== SET_CLOCKS) return request;
    try {
      this.claim.take(link);
      if (this.runs.running) throw new DeviceError('busy', 'The clocks cannot be set during a run.');
      await setClocksInTime(this.bus);
      return request;
    } catch (error) {
      return explain(request, error, link.swap);
    }
  }

  private readHitRates(request: Uint32Array, link: Link): Uint32Array {
    const reply = makeReply(request, HitRateRequest.words, payloadOf(request).subarray(0, 2));
    try {
      fillInHitRates(this.bus, payloadOf(reply));
      return reply;
    } catch (error) {
      return explain(reply, error, link.swap);
    }
  }
}

function withoutData(packet: Uint32Array): Uint32Array {
  const reply = makeReply(packet, 3);
  reply.set(packet.subarray(Header.message, reply.length), Header.message);
  return reply;
}
