import type { Abortable } from '../bus/poll.js';
import { withCleanup, type Mutex } from '../common/async.js';
import { checkInteger, InputError } from '../common/errors.js';
import { adc, type AdcRegisters } from '../registers/adc.js';
import { bind } from '../registers/bind.js';
import type { BoardAccess } from './access.js';
import type { Capturable } from './capture.js';

export const CHIPS = ['A', 'B', 'C'] as const;
export const DATA_OUTPUTS = ['A', 'B', 'C', 'D', 'E', 'F', 'G', 'H'] as const;
const OUTPUTS = [...DATA_OUTPUTS, 'FCO', 'DCO'] as const;

export type AdcChipName = (typeof CHIPS)[number];
/** The eight data outputs of a chip, its frame clock and its data clock. */
export type AdcOutput = (typeof OUTPUTS)[number];

export type AdcReadable = Exclude<keyof AdcRegisters, 'deviceUpdate'>;
/** The other registers are read-only, or belong to the sequences below. */
const WRITABLE = [
  'modes',
  'clock',
  'testIo',
  'userPattern1Low',
  'userPattern1High',
  'userPattern2Low',
  'userPattern2High',
] as const;
export type AdcWritable = (typeof WRITABLE)[number];

export interface AdcReadOptions extends Abortable {
  /** Whose copy of the register, where each output has its own. */
  output?: AdcOutput | undefined;
}

export interface AdcWriteOptions extends Abortable {
  /** The default is all eight data outputs. */
  outputs?: readonly AdcOutput[] | undefined;
  /** @internal Undoes a test, so that another program's run is no reason to refuse. */
  undoing?: boolean | undefined;
}

const RESERVED = [adc.portConfig, adc.chipId, adc.chipGrade, adc.deviceIndex2, adc.deviceIndex1, adc.deviceUpdate];
const IDLE = 0x18;
const SOFT_RESET = 0x3c;

/** One AD9222 behind the board's SPI port. Manual, section 7. */
export class AdcChip {
  readonly name: AdcChipName;
  /** @internal Whether anything was written through this object. */
  written = false;
  private readonly board: Capturable;
  private readonly registers: AdcRegisters;
  private readonly spi: Mutex;

  /** @internal The chips of a board share `spi`, as they share its busy flag. */
  constructor(board: Capturable, name: AdcChipName, spi: Mutex) {
    this.name = name;
    this.board = board;
    this.spi = spi;
    this.registers = bind(adc, { ...board.target, base: this.byte(0).address });
  }

  async read<Name extends AdcReadable>(
    name: Name,
    options?: AdcReadOptions,
  ): Promise<ReturnType<AdcRegisters[Name]['fields']>> {
    checkName(
      name,
      Object.keys(adc).filter((key) => key !== 'deviceUpdate'),
      'read',
    );
    const byte = await this.readByte(adc[name].offset / 4, options);
    return this.registers[name].decode(byte) as ReturnType<AdcRegisters[Name]['fields']>;
  }

  /** Writes a register of the chosen outputs, and commits it. Fields left out are written as 0. */
  async write<Name extends AdcWritable>(
    name: Name,
    values: Parameters<AdcRegisters[Name]['modify']>[0],
    options?: AdcWriteOptions,
  ): Promise<void> {
    checkName(name, WRITABLE, 'written');
    await this.writeByte(adc[name].offset / 4, this.registers[name].encode(values), options);
  }

  /** By the register's number in the datasheet. */
  async readByte(register: number, { output, signal }: AdcReadOptions = {}): Promise<number> {
    const source = this.byte(register);
    const fetch = async (): Promise<number> => {
      await this.board.idle({ signal });
      return source.decode(this.board.trust(source.read())).value;
    };
    return output === undefined ? this.spi.run(fetch) : this.withOutputs([output], fetch, signal);
  }

  /** By the register's number in the datasheet. Commits, as `write` does. */
  async writeByte(register: number, value: number, options: AdcWriteOptions = {}): Promise<void> {
    const { outputs = DATA_OUTPUTS, signal, undoing } = options;
    const target = this.byte(register);
    target.encode({ value: value ?? NaN });
    const reserved = RESERVED.find(({ offset }) => offset === register * 4);
    if (reserved) throw new InputError(`${reserved.name} is read-only, or set by the driver for each transfer.`);
    this.board.checkNoRun();
    const transfer = async (): Promise<void> => {
      // Once begun, a write is finished: a later commit would put half of it into effect.
      this.written = true;
      await this.send(() => target.write(value));
      await this.send(() => this.registers.deviceUpdate.strobe('commit'));
    };
    await this.withOutputs(outputs, transfer, signal, undoing ? undefined : () => this.ruleOutRuns(signal));
  }

  /** Gives every register its power-on value. */
  async reset({ signal }: Abortable = {}): Promise<void> {
    this.board.checkNoRun();
    await this.spi.run(async () => {
      await this.ruleOutRuns(signal);
      await this.board.idle({ signal });
      for (const byte of [SOFT_RESET, IDLE]) await this.send(() => this.registers.portConfig.write(byte));
    });
  }

  private ruleOutRuns(signal?: AbortSignal): Promise<void> {
    return this.board.backplane.foreignRun.ruleOut({ signal, brief: true });
  }

  private withOutputs<T>(
    outputs: readonly AdcOutput[],
    work: () => Promise<T>,
    signal?: AbortSignal,
    check?: () => Promise<void>,
  ): Promise<T> {
    if (!Array.isArray(outputs) || outputs.length === 0) throw new InputError('Name at least one ADC output.');
    for (const output of outputs as AdcOutput[]) {
      if (OUTPUTS.includes(output)) continue;
      throw new InputError(`An ADC output must be one of ${OUTPUTS.join(', ')}, not ${String(output)}.`);
    }
    return this.spi.run(async () => {
      await check?.();
      await this.board.idle({ signal });
      return withCleanup(
        () => this.select(outputs).then(work),
        () => this.select(DATA_OUTPUTS),
      );
    });
  }

  private async select(outputs: readonly AdcOutput[]): Promise<void> {
    const { deviceIndex1, deviceIndex2 } = this.registers;
    const bits = DATA_OUTPUTS.reduce((mask, output, i) => (outputs.includes(output) ? mask | (1 << i) : mask), 0);
    const clocks = { frameClock: outputs.includes('FCO'), dataClock: outputs.includes('DCO') };
    await this.send(() => deviceIndex2.write(bits >>> 4));
    await this.send(() => deviceIndex1.write(deviceIndex1.encode({ outputs: bits & 0xf, ...clocks })));
  }

  /** The board is taken to be busy while it shifts a byte out. */
  private async send(write: () => void): Promise<void> {
    await this.board.idle();
    write();
    await this.board.idle();
  }

  private byte(register: number): ReturnType<BoardAccess['registers']['adcA']> {
    return this.board.registers[`adc${this.name}`](checkInteger('An ADC register', register, 0, 0xff));
  }
}

function checkName(name: string, known: readonly string[], verb: string): void {
  if (known.includes(name)) return;
  throw new InputError(
    `The ADC registers that can be ${verb} are ${known.join(', ')}; ${String(name)} is none of them.`,
  );
}
