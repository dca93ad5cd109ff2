// Warnings about boards and channels. Like ones make one line, so that a crate full of them hides no other.
import { formatRanges } from '../common/format.js';
import { safeText } from '../common/safe-text.js';

export interface Where {
  slot: number;
  channel?: number;
}

/** With more lists of channels than this, a line gives only their number. */
const MAX_LISTS = 3;

export class Remarks {
  private readonly bySentence = new Map<string, { where?: Where | undefined; detail?: string | undefined }[]>();

  /** `sentence` follows the place, and is the same for all of its kind. `detail` follows "Here, ". */
  add(where: Where | undefined, sentence: string, detail?: string): void {
    if (!this.bySentence.get(sentence)?.push({ where, detail })) this.bySentence.set(sentence, [{ where, detail }]);
  }

  lines(): string[] {
    return [...this.bySentence].map(([sentence, cases]) => {
      const { where, detail } = cases[0]!;
      if (!where) return safeText(sentence);
      const lead = cases.every((one) => one.detail === detail) ? 'Here' : `In ${namePlaces([where])}`;
      const places = namePlaces(cases.map((one) => one.where!)).replace(/^s/, 'S');
      return safeText(`${places}: ${sentence}${detail ? ` ${lead}, ${detail}` : ''}`);
    });
  }
}

/** Makes one of a run's warnings that differ only in the slot that they begin with. */
export function sumUpBySlot(warnings: readonly string[]): string[] {
  const remarks = new Remarks();
  for (const warning of warnings) {
    const [, slot, sentence = warning] = /^Slot (\d+): (.*)$/s.exec(warning) ?? [];
    remarks.add(slot ? { slot: Number(slot) } : undefined, sentence);
  }
  return remarks.lines();
}

/** Such as `slots 2-7, channels 20-23; slot 8, channel 3`. */
export function namePlaces(places: readonly Where[]): string {
  const slots = [...new Set(places.map(({ slot }) => slot))].sort((a, b) => a - b);
  const slotsByList = new Map<string, number[]>();
  for (const slot of slots) {
    const channels = places.flatMap((place) => (place.slot === slot ? (place.channel ?? []) : []));
    const list = channels.length === 0 ? '' : `, ${nameNumbers('channel', channels)}`;
    slotsByList.set(list, [...(slotsByList.get(list) ?? []), slot]);
  }
  if (slotsByList.size > MAX_LISTS) return `${places.length} channels in ${nameNumbers('slot', slots)}`;
  return [...slotsByList].map(([list, sharing]) => nameNumbers('slot', sharing) + list).join('; ');
}

/** Such as `slot 3` or `slots 3, 7-10`. */
export function nameNumbers(noun: string, numbers: readonly number[]): string {
  const distinct = [...new Set(numbers)];
  return `${noun}${distinct.length > 1 ? 's' : ''} ${formatRanges(distinct)}`;
}
