import { Step } from './access-list.js';
import { noRoomError, type ListStep } from './checks.js';

/** Words that pass to or from consecutive addresses or, with a stride of 0, one address. */
export interface Transfer {
  readonly kind: 'read' | 'write';
  readonly address: number;
  readonly stride: 0 | 4;
  readonly words: Uint32Array;
}

/** The transfers that an access list stands for. The words of a read must be in `results` before the next is taken. */
export function* transfersOf(steps: readonly ListStep[], results: Uint32Array, repeat: number): Generator<Transfer> {
  let end = 0;
  let selector = 0;
  const read = (address: number, count: number, stride: 0 | 4): Transfer => {
    if (end + count > results.length) throw noRoomError();
    return { kind: 'read', address, stride, words: results.subarray(end, (end += count)) };
  };
  for (let pass = 0; pass < repeat; pass++) {
    for (const { kind, address, argument, stride } of steps) {
      if (kind === Step.write) {
        yield { kind: 'write', address, stride: 4, words: Uint32Array.of(argument) };
      } else if (kind === Step.readSelected) {
        for (let bit = 0; bit < 32; bit++) if ((selector >>> bit) & 1) yield read(address + bit * stride, argument, 4);
      } else if (kind === Step.readBlock || kind === Step.readFifo) {
        yield read(address, argument, kind === Step.readFifo ? 0 : 4);
      } else {
        yield read(address, 1, 4);
        if (kind === Step.readSelector) selector = results[end - 1]! >>> argument;
      }
    }
  }
}
