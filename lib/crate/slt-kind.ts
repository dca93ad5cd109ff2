import type { Bus } from '../bus/bus.js';
import { DeviceError } from '../common/errors.js';
import { hex } from '../common/format.js';
import { looksAbsent, projectOf, SltProject } from '../registers/generation.js';
import { slt } from '../registers/slt.js';

/** Auger's, which KATRIN used until 2014; KATRIN's first, with a FIFO of four-word events; and the present one. */
export type SltKind = 'auger' | 'katrinFirst' | 'katrin';

const FIRST_WITH_SIX_WORD_EVENTS = 0x3010004;

export function hasSixWordFifo(revision: number): boolean {
  return projectOf(revision) === SltProject.katrin && revision >= FIRST_WITH_SIX_WORD_EVENTS;
}

/** Reads the revision and nothing else, since another project's SLT has other registers. */
export function identifySlt(bus: Bus): { revision: number; kind: SltKind } {
  const revision = bus.read(slt.revision.offset);
  if (looksAbsent(revision)) {
    throw new DeviceError(
      'missing',
      `No SLT answers on ${bus.device}: its revision reads ${hex(revision)}. ` +
        'Check that this is the right device and BAR, and that the crate is powered.',
    );
  }
  const project = projectOf(revision);
  if (project === SltProject.auger) return { revision, kind: 'auger' };
  if (project === SltProject.katrin) return { revision, kind: hasSixWordFifo(revision) ? 'katrin' : 'katrinFirst' };
  const whose = project === SltProject.edelweiss ? 'EDELWEISS' : `the unknown project ${project}`;
  throw new DeviceError(
    'unsupported',
    `The SLT on ${bus.device} has the firmware of ${whose} (revision ${hex(revision)}), whose registers differ. ` +
      "Check that this is the right device, or load KATRIN's firmware.",
  );
}
