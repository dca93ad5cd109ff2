// Where things are.
import type { Board } from '../../board/board.js';
import { readLosses, clearLosses } from '../../board/loss-counters.js';
import { formatRanges, hex } from '../../common/format.js';
import { ALL_CHANNELS } from '../../common/geometry.js';
import { trigger, type Bench } from '../bench.js';
import { DEPTH } from '../checks/events.js';
import { cannotTell, type Answer, type Fact } from '../probe.js';

export const layoutFacts: Fact[] = [
  {
    name: 'window',
    about: 'the BAR is a flat 16 MiB window on the crate',
    advice: 'Try another BAR with ?bar=N, or reach the crate through orca://.',
    board: tryWindow,
  },
  {
    name: 'byte-order',
    about: 'accesses are little-endian 32-bit words',
    advice: 'Reach the crate through orca://.',
    board({ registers, slot, firmware }) {
      const found = registers.boardIdHigh.get('slot');
      return { holds: found === slot, detail: `version ${firmware.version}, slot id ${found}` };
    },
  },
  {
    name: 'id-crc-bit',
    about: '"CRC ok" is bit 31 of the high word of the board id',
    advice: 'Ignore the id check, and correct crcOk in lib/registers/flt.ts.',
    board({ registers: { boardIdHigh } }) {
      const word = boardIdHigh.read();
      const detail = `the word is ${hex(word)}`;
      if (boardIdHigh.decode(word).crcOk) return { holds: true, detail };
      return word & 0x60ff0000 ? { holds: false, detail } : cannotTell(`${detail}: the id itself may be bad`);
    },
  },
  {
    name: 'fpga-number',
    about: "offset 0x2000 of any channel shows that channel's FPGA",
    advice: 'Read only pStatusA, B and C, as the driver does. adc.wiring() finds the wiring without it.',
    board: tryFpgaNumbers,
  },
  {
    name: 'sampling-length',
    about: 'the trigger sampling length is bits 23:16 of hrControl',
    advice: 'Leave samplingLength alone, as the driver does, or correct it in lib/registers/flt.ts.',
    board({ registers: { hrControl } }) {
      const before = hrControl.read();
      hrControl.store(before | 0x1ff0000);
      const kept = hrControl.read() & 0x1ff0000;
      hrControl.store(before);
      return { holds: kept === 0xff0000, detail: `of bits 24:16, it keeps ${hex(kept)}` };
    },
  },
  {
    name: 'extras',
    about: 'generation 3 has the loss counters, the energy offset and bipolar mode, or answers a probe for them',
    advice: 'Do not use energyOffset or the bipolar filter, and take the lost count of a run as a lower bound.',
    armed: true,
    board: tryExtras,
  },
  {
    name: 'spi-busy',
    about: 'the busy flag is all that the ADCs need between two bytes',
    advice: 'Ignore the adc checks, and add a pause to send() in lib/board/adc-chip.ts. Runs do not use SPI.',
    board: trySpi,
  },
];

/** The shape memory is the highest place that every SLT has and that keeps a word. */
function tryWindow({ registers }: Board, { crate }: Bench): Answer {
  const high = crate.slt.registers.testPulseShape(1);
  high.write(0x2a5);
  registers.accessTest.write(0x15a);
  const holds = high.read() === 0x2a5 && registers.accessTest.read() === 0x15a;
  return {
    holds,
    detail: `AccessTest and address ${hex(high.address, 6)} ${holds ? 'keep' : 'do not keep'} a word each`,
  };
}

function tryFpgaNumbers({ registers }: Board): Answer {
  const numbers = ALL_CHANNELS.map((channel) => registers.pStatus(channel).get('fpga'));
  const groups = [0, 1, 2].map((fpga) => ALL_CHANNELS.filter((channel) => numbers[channel] === fpga));
  const detail = groups.map((channels, fpga) => `${'ABC'[fpga]}: ${formatRanges(channels) || 'none'}`).join('; ');
  return { holds: groups.every((channels) => channels.length === 8), detail };
}

async function tryExtras(board: Board, bench: Bench): Promise<Answer> {
  const { control } = board.registers;
  if (board.generation < 3) return cannotTell('older firmware is not probed, since that can time out the bus');
  const works: [name: string, works: boolean][] = [];
  if (board.has('lossCounters')) {
    clearLosses(board);
    await trigger(board, bench, DEPTH + 8);
    works.push(['loss counters', readLosses(board)!.inFifo >= 8]);
  }
  if (board.has('energyOffset')) {
    await board.setMode('bipolar', bench);
    works.push(['bipolar mode', control.get('mode') === 'bipolar']);
    await board.setMode('standby', bench);
    board.registers.energyOffset.modify({ value: -5 });
    works.push(['energy offset', board.registers.energyOffset.get('value') === -5]);
    board.registers.energyOffset.modify({ value: 0 });
  }
  const detail = works.map(([name, good]) => `${name}: ${good ? 'yes' : 'faulty'}`).join(', ');
  return { holds: works.every(([, good]) => good), detail: detail || 'it has none, and runs do without' };
}

async function trySpi({ adc }: Board, { signal }: Bench): Promise<Answer> {
  const wrong: string[] = [];
  for (const chip of adc.chips) {
    for (const value of [0xa5, 0x5a]) {
      await chip.write('userPattern1High', { value }, { signal });
      if ((await chip.read('userPattern1High', { output: 'A', signal })).value !== value) wrong.push(chip.name);
    }
  }
  return {
    holds: wrong.length === 0,
    detail: wrong.length > 0 ? `chip ${wrong[0]} loses bytes` : 'every byte reads back',
  };
}
