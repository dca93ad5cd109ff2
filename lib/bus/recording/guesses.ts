import { hex } from '../../common/format.js';
import type { Describe } from '../bus.js';
import { valueIn } from './timeline.js';

const NAMES_SHOWN = 6;

export const Guess = {
  absent: 'Never recorded, so taken as zero or empty',
  otherTime: 'Answered from another second',
  written: 'Written with values that the recorded crate never had',
  turned: "Traces of release 1's software crate, moved by a sample to where boards have them",
  leftOut: 'Written in the recording, but not now',
};

/** What a replay could not take from its recording as it stands. */
export class Guesses {
  private readonly byKind = new Map<string, Set<number>>();

  constructor(private readonly describe: Describe) {}

  /** Returns the word that stands in for an unknown one. */
  add(kind: string, address: number): 0 {
    valueIn(this.byKind, kind, () => new Set()).add(address);
    return 0;
  }

  name(address: number): string {
    return this.describe(address, undefined, 'read') || hex(address, 6);
  }

  report(path: string): void {
    if (this.byKind.size === 0) return;
    console.error(`warning: Another version of fltv4 recorded ${path}, so the replay had to guess.`);
    for (const [kind, addresses] of this.byKind) {
      const names = [...addresses].slice(0, NAMES_SHOWN).map((address) => this.name(address));
      const more = addresses.size > NAMES_SHOWN ? ` and ${addresses.size - NAMES_SHOWN} more` : '';
      console.error(`  ${kind}: ${names.join(', ')}${more}.`);
    }
  }
}
