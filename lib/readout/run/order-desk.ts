import { InputError } from '../../common/errors.js';
import type { SettingsSource } from '../../settings/input.js';
import { tooLate, type Order } from '../loop/orders.js';

/** They stand in every header, of which ORCA's format allows 1 MiB. */
const MAX_VALUES_BYTES = 64 * 1024;
const MAX_VALUES_DEPTH = 64;

export interface SubRunOptions {
  /** What the sub-run is about, such as `{ volts: 18570 }`: an object of JSON values, 64 KiB at most. */
  values?: Record<string, unknown> | undefined;
  /** A settings file, or its content. What it leaves out stays as it is. The crate is inhibited while they are applied. */
  settings?: SettingsSource | undefined;
}

/** Lays settings over the run's latest. */
type Amend = (source: SettingsSource) => Pick<Order, 'settings' | 'warnings'>;

interface Call {
  order: Order;
  source: SubRunOptions['settings'];
  settled: Promise<void>;
  resolve(): void;
  /** Left out where the call has resolved at once. */
  reject: ((error: unknown) => void) | undefined;
}

/** The program's end of the orders to its run: it checks each call, and settles it with the engine's answer. */
export class OrderDesk {
  /** Called for each new order and each answer. `done` is an order that has been carried out. */
  readonly listeners: ((done?: Order) => void)[] = [];
  /** For whoever drives the engine to take. */
  readonly untaken: Order[] = [];
  private readonly calls = new Map<number, Call>();
  private withSettings = 0;
  private amend: Amend | undefined;
  private refusal: { cause?: unknown } | undefined;
  private nextId = 0;

  get busy(): boolean {
    return this.calls.size > 0;
  }

  /** Such an order needs the FIFOs drained, and so room in the buffer. */
  get awaitsSettings(): boolean {
    return this.withSettings > 0;
  }

  /** Nothing would answer before the run has been asked to begin, so without `awaited` it resolves at once. */
  submit(kind: Order['kind'], options: SubRunOptions, awaited: boolean): Promise<void> {
    if (this.refusal) return excused(Promise.reject(tooLate(kind, this.refusal.cause)));
    let call: Omit<Call, 'settled'> | undefined;
    const settled = new Promise<void>((resolve, reject) => {
      const { values, settings: source } = checked(options);
      const order = { id: this.nextId++, kind, values, ...(source !== undefined && this.amend?.(source)) };
      call = { order, source, resolve, reject: awaited ? reject : undefined };
      if (!awaited) resolve();
    });
    if (!call) return settled;
    this.calls.set(call.order.id, { ...call, settled });
    this.untaken.push(call.order);
    if (call.order.settings) this.withSettings++;
    for (const listener of this.listeners) listener();
    return settled;
  }

  /** The settings of the calls so far are given to `amend` at once, so that the run can begin with them. */
  open(amend: Amend): void {
    for (const { order, source, reject } of this.calls.values()) {
      try {
        if (source !== undefined) order.warnings = amend(source).warnings;
      } catch (error) {
        if (!reject) throw error;
        this.untaken.splice(this.untaken.indexOf(order), 1);
        this.calls.delete(order.id);
        reject(error);
      }
    }
    this.amend = amend;
  }

  answer({ id }: Pick<Order, 'id'>, error?: unknown): void {
    const call = this.calls.get(id)!;
    this.calls.delete(id);
    if (call.order.settings) this.withSettings--;
    for (const listener of this.listeners) listener(error === undefined ? call.order : undefined);
    if (error === undefined) return call.resolve();
    void excused(call.settled);
    call.reject?.(error);
  }

  refuseMore(): void {
    this.refusal ??= {};
  }

  /** Rejects the calls that have no answer. `cause` is why the run failed. */
  close(cause?: unknown): void {
    this.refusal = { cause };
    for (const { order } of this.calls.values()) this.answer(order, tooLate(order.kind, cause));
  }
}

/** A sound call that nobody awaits must not end the program by coming too late, and leave the file unfinished. */
function excused(call: Promise<void>): Promise<void> {
  call.catch(() => undefined);
  return call;
}

function checked(options: SubRunOptions): SubRunOptions {
  const { values, settings, ...others } = isRecord(options) ? options : { wrong: options };
  if (Object.keys(others).length > 0) {
    throw new InputError('A sub-run takes { values, settings }, as in startSubRun({ values: { volts: 18570 } }).');
  }
  if (settings !== undefined && typeof settings !== 'string' && !isRecord(settings)) {
    throw new InputError("A sub-run's settings must be a path or an object.");
  }
  return { values: values === undefined ? undefined : asJson(values), settings };
}

/** A copy, so that the program may go on changing its object. */
function asJson(values: unknown): Record<string, unknown> {
  const refuse = (why: string): InputError =>
    new InputError(`A sub-run's values must be an object of JSON values, but ${why}.`);
  if (!isRecord(values)) throw refuse('this is no object');
  const depths = new Map<unknown, number>();
  let text;
  try {
    text = JSON.stringify(values, function (this: unknown, key, value: unknown) {
      const depth = (depths.get(this) ?? 0) + 1;
      if (depth > MAX_VALUES_DEPTH) throw new RangeError();
      depths.set(value, depth);
      const plain = value === null || value === undefined || Array.isArray(value) || isRecord(value);
      if (plain || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return value;
      throw refuse(`"${key}" is ${typeof value === 'number' ? value : `of type ${value.constructor.name}`}`);
    });
  } catch (error) {
    throw error instanceof InputError ? error : refuse('they hold themselves, or nest too deeply');
  }
  if (Buffer.byteLength(text) > MAX_VALUES_BYTES) throw refuse(`they take more than ${MAX_VALUES_BYTES / 1024} KiB`);
  return JSON.parse(text) as Record<string, unknown>;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}
