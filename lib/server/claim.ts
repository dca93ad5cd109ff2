import { readOnlyError } from '../bus/checks.js';
import { DeviceError } from '../common/errors.js';
import type { Link } from './link.js';
import { ProtocolError } from './packets.js';

/** The right to change the crate, which one client has at a time. */
export class Claim {
  holder: Link | undefined;
  private readonly silenceMs: number;

  /** A holder that has been silent for `silenceMs` is taken for dead. TCP does not tell, least of all in a tunnel. */
  constructor(silenceMs: number) {
    this.silenceMs = silenceMs;
  }

  /** Throws unless the client has the claim, or can get it. */
  take(link: Link): void {
    const { holder } = this;
    if (link.readOnly) throw readOnlyError();
    if (holder && holder !== link) {
      if (holder.silentMs < this.silenceMs) {
        const cure = 'Let that finish or end it. Reading stays possible.';
        throw new DeviceError('busy', `The crate is held for writing by the client at ${holder.peer}. ${cure}`);
      }
      // Should it wake, it must not go on as if the crate were as it left it.
      const seconds = Math.floor(holder.silentMs / 1000);
      holder.drop(new ProtocolError(`it was silent for ${seconds} s, and ${link.peer} wants to write`));
    }
    this.holder = link;
  }

  release(link: Link): void {
    if (this.holder === link) this.holder = undefined;
  }
}
