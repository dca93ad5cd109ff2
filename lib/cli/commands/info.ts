import type { Command } from 'commander';
import type { CrateControl } from '../../crate/crate.js';
import { hex } from '../../common/format.js';
import { withCrate, withDeviceOptions, type DeviceOptions } from '../device.js';
import { printJson, table } from '../output.js';

const KINDS = {
  auger: "Auger's: no event FIFO",
  katrinFirst: "KATRIN's first: an event FIFO that is not used",
  katrin: "KATRIN's: an event FIFO",
};

export function define(program: Command): void {
  withDeviceOptions(program.command('info'))
    .description("show the crate's SLT and boards, their firmware and their health")
    .option('--json', 'print JSON')
    .action((options: DeviceOptions & { json?: boolean }) =>
      withCrate(options, { readOnly: true }, (crate) => {
        const info = gather(crate);
        if (options.json) printJson(info);
        else console.log(show(info));
      }),
    );
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- its shape is its type
function gather(crate: CrateControl) {
  const { device, simulated, slt } = crate;
  const { seconds, aheadOfHost, boards: clocks } = crate.checkClocks();
  return {
    device,
    simulated,
    slt: {
      revision: slt.revision,
      kind: slt.kind,
      id: slt.id() ?? null,
      hasEventFifo: slt.hasEventFifo,
      countsLostEvents: slt.has('lossCounters'),
      inhibited: slt.inhibited(),
      inhibitedBy: slt.inhibitSources(),
      ...slt.sync(),
      seconds,
      aheadOfHost,
      problems: slt.problems(),
    },
    boards: crate.boards.map((board, i) => ({
      slot: board.slot,
      generation: board.generation,
      version: board.firmware.version,
      pVersion: board.firmware.pVersion,
      id: board.id(),
      mode: board.registers.control.get('mode'),
      clockAhead: clocks[i]!.ahead,
      health: board.health(),
    })),
    foreignBoards: crate.foreignBoards.map(({ slot, firmware: { project, version } }) => ({ slot, project, version })),
  };
}

function show({ device, simulated, slt, boards, foreignBoards }: ReturnType<typeof gather>): string {
  const verdict = (problems: string[]): string => problems.join('; ') || 'ok';
  const offset = `${Math.abs(slt.aheadOfHost).toFixed(1)} s ${slt.aheadOfHost < 0 ? 'behind' : 'ahead of'} this computer`;
  const head = table([
    ['Device', device + (simulated ? ' (simulated)' : '')],
    ['SLT', `revision ${hex(slt.revision)}, ${slt.id === null ? 'no valid id' : `id ${hex(slt.id, 12)}`}`],
    ['Kind', `${KINDS[slt.kind]}, ${slt.countsLostEvents ? 'a' : 'no'} lost-event counter`],
    ['Faults', slt.problems.length > 0 ? `${verdict(slt.problems)} (latched, so perhaps long ago)` : 'none'],
    ['Strobe', slt.externalStrobe ? 'external' : 'internal, so not synchronised with the experiment'],
    ['Clock', `${new Date(slt.seconds * 1000).toISOString().replace('.000', '')}, ${offset}`],
    [
      'Inhibit',
      slt.inhibited ? `set${slt.inhibitedBy.length > 0 ? ' by ' : ''}${slt.inhibitedBy.join(', ')}` : 'released',
    ],
  ]);
  const rows = boards.map(({ slot, generation, version, pVersion, id, mode, clockAhead, health }) => {
    const clock = clockAhead === 0 ? 'agrees' : `${clockAhead > 0 ? '+' : ''}${clockAhead} s`;
    return [slot, generation, version, pVersion, hex(id, 12), mode, clock, verdict(health.problems)];
  });
  const titles = ['Slot', 'Gen', 'Version', 'pVersion', 'Board id', 'Mode', 'Clock', 'Health'];
  const foreign = foreignBoards.map(({ slot, project, version }) => {
    return `Slot ${slot} has ${project === 'auger' ? 'Auger' : 'unknown'} firmware (${version}) and cannot be driven.`;
  });
  return [head, '', rows.length > 0 ? table([titles, ...rows]) : 'No board can be driven.', ...foreign].join('\n');
}
