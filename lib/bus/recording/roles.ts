/** How an address behaves, as far as a replay with other sequences must know it. */
export type Role =
  /** A setting gives back what was written, a reading is the crate's own, and seconds count the strobes. */
  | { readonly kind: 'setting' | 'reading' | 'seconds' | 'pageSelect' }
  /** Writing clears the bits of `latched`. The bit of `inhibit` shows the inhibit. */
  | { readonly kind: 'latch'; readonly latched: number; readonly inhibit?: number }
  /** Whether a word sets the inhibit, releases it, or does neither. */
  | { readonly kind: 'command'; inhibits(word: number): boolean | undefined }
  /** Converts from and to the milliseconds since the strobe. */
  | { readonly kind: 'subseconds'; msOf(word: number): number; wordOf(ms: number): number }
  /** The word that `recorded` becomes when `ahead` more entries are taken and `waiting` are left. */
  | {
      readonly kind: 'fifoStatus';
      readonly fifo: number;
      wordOf(recorded: number, ahead: number, waiting: number): number;
    }
  /** Reading `fifo` itself takes the next entry, and other registers show the rest of it. One may name a RAM page. */
  | { readonly kind: 'fifoWord'; readonly fifo: number; readonly register: number; pageOf?(word: number): Page }
  /** Release 1's software crate ended some traces a sample later than boards do. `read` looks at other registers. */
  | { readonly kind: 'ram'; readonly window: number; endedLate(read: (address: number) => number): boolean };

/** `recorded` gives the first word that was read at an address, such as a board's version, or 0. */
export type RoleOf = (address: number, recorded: (address: number) => number) => Role;

/** The address at which a page shows, and the word that selects it. */
export type Page = readonly [window: number, select: number];

/** Tells what a window on the RAM shows. A page that a FIFO entry names again holds another trace. */
export class Paging {
  private select = 0;
  private readonly uses = new Map<string, number>();

  /** Takes each word that is written or taken from a FIFO. */
  follow(role: Role, word: number): void {
    if (role.kind === 'pageSelect') this.select = word;
    const page = role.kind === 'fifoWord' && role.pageOf?.(word).join();
    if (page) this.uses.set(page, (this.uses.get(page) ?? 0) + 1);
  }

  contentAt(window: number): string {
    const page = `${window},${this.select}`;
    return `${page},${this.uses.get(page) ?? 0}`;
  }
}
