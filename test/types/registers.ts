// Compiled by types.test.js, never run. Each marked line must be a type error.
import type { Board, Crate } from 'fltv4';

export function allowed(crate: Crate, { registers }: Board): [number, boolean, string | number] {
  registers.runControl.modify({ shaping: 6, gap: 7, runFilter: true });
  registers.control.modify({ mode: 'histogram' });
  registers.threshold(7).write(2500);
  registers.command.strobe('resetFifo', 'resetPages');
  registers.ramData(0, 1023).read();
  crate.slt.registers.status.clear('fanError');
  return [registers.runControl.get('gap'), registers.status.fields().busy, registers.control.get('mode')];
}

export function refused(crate: Crate, { registers }: Board): void {
  // @ts-expect-error Status is read-only.
  registers.status.write(0);
  // @ts-expect-error Status is read-only.
  registers.status.modify({ busy: false });
  // @ts-expect-error A FIFO is read-only.
  registers.eventFifo1.write(0);
  // @ts-expect-error A strobe cannot be read.
  registers.command.read();
  // @ts-expect-error A strobe cannot be modified, which would read it.
  registers.command.modify({ loadGains: true });
  // @ts-expect-error There is no such action.
  registers.command.strobe('loadGain');
  // @ts-expect-error There is no such field.
  registers.runControl.modify({ shapping: 6 });
  // @ts-expect-error There is no such field.
  registers.runControl.get('mode');
  // @ts-expect-error A flag is no number.
  registers.control.modify({ ledOff: 1 });
  // @ts-expect-error There is no such mode.
  registers.control.modify({ mode: 'running' });
  // @ts-expect-error This field is read-only, though its register is not.
  registers.threshold(0).modify({ previous: 1 });
  // @ts-expect-error Threshold needs a channel.
  registers.threshold.read();
  // @ts-expect-error Offset has none.
  registers.offset(0);
  // @ts-expect-error Modifying a latch would clear all that it holds.
  registers.intRequest.modify({ syncError: true });
  // @ts-expect-error The inhibit is not latched.
  crate.slt.registers.status.clear('inhibit');
  // @ts-expect-error The bus is not public.
  crate.bus.read(0);
}
