import { flt } from '../registers/flt.js';
import { decodeWord } from '../registers/register.js';
import { readMany, type BoardAccess } from './access.js';

export interface BoardHealth {
  power: boolean;
  plls: boolean;
  ram: boolean;
  /** The analog board is of the type that the firmware was built for. */
  analogBoard: boolean;
  /** The serial number's checksum holds, and the board knows its slot. */
  id: boolean;
  /** No second strobe has come outside its window since the interrupt was last acknowledged. */
  sync: boolean;
  /** Everything that is wrong, in words. Empty on a healthy board. */
  problems: string[];
}

export type HealthAspect = Exclude<keyof BoardHealth, 'problems'> | 'configuration' | 'filter';

type WithInterrupts = BoardAccess & { readonly interrupts: { readonly remembered: number } };

export function readHealth(board: WithInterrupts): BoardHealth {
  const faults = findFaults(board);
  const good = (aspect: HealthAspect): boolean => faults[aspect].length === 0;
  return {
    power: good('power'),
    plls: good('plls'),
    ram: good('ram'),
    analogBoard: good('analogBoard'),
    id: good('id'),
    sync: good('sync'),
    problems: Object.values(faults).flat(),
  };
}

/** Manual, sections 15 and 16. Reads nothing that reading changes. */
export function findFaults(board: WithInterrupts): Record<HealthAspect, string[]> {
  const { status, boardIdHigh, pStatusA, pStatusB, pStatusC } = board.registers;
  const [statusWord, idWord, ...fpgaWords] = readMany(board.bus, [status, boardIdHigh, pStatusA, pStatusB, pStatusC]);
  board.checkPresent();
  const central = status.decode(statusWord!);
  const id = boardIdHigh.decode(idWord!);
  const fpgas = fpgaWords.map((word, i) => ({ name: 'ABC'[i]!, ...pStatusA.decode(word) }));
  const interrupts = decodeWord(
    flt.intRequest,
    board.generation,
    central.interruptSources | board.interrupts.remembered,
  );

  /** The text of each fault that is present. */
  const check = (...faults: (readonly [present: unknown, text: string])[]): string[] =>
    faults.filter(([present]) => present).map(([, text]) => text);
  return {
    power: check([central.powerFail, 'power has failed']),
    plls: check(
      [central.pll1Unlocked, 'PLL 1 is unlocked'],
      [central.pll2Unlocked, 'PLL 2 is unlocked'],
      [central.phaseUnlocked, 'the 10 MHz phase is unlocked'],
      ...fpgas.map((f) => [f.pll1Unlocked || f.pll2Unlocked, `a PLL of FPGA ${f.name} is unlocked`] as const),
    ),
    ram: check(
      ...fpgas.map((f) => [f.ramClockUnlocked, `the RAM clock of FPGA ${f.name} is unlocked`] as const),
      ...fpgas.map((f) => [f.ramError, `the RAM of FPGA ${f.name} failed its self-test`] as const),
    ),
    analogBoard: check([
      central.analogFirmware !== central.analogHardware,
      `the analog board is ${central.analogHardware}, but the firmware is for ${central.analogFirmware}`,
    ]),
    id: check(
      [!id.crcOk, 'the board id fails its checksum'],
      [id.slot !== board.slot, `the board takes itself to be in slot ${id.slot}`],
    ),
    sync: check([interrupts.syncError, 'a second strobe came outside its window (sync error)']),
    configuration: check([interrupts.configError, 'an FPGA failed to configure']),
    filter: check([fpgas.some((fpga) => fpga.filterError), 'the filter parameters are invalid']),
  };
}
