// What a check and a fact are, and how several boards go through one together.
import type { Board } from '../board/board.js';
import type { Bench, Step, Steps } from './bench.js';

/** Only waits for the other boards. */
export const meet: Step = () => Promise.resolve();

export type Probe<T> = (board: Board, bench: Bench) => T | Promise<T> | Steps<T> | Generator<Step, T, void>;

/** The problems found, which is none on a pass; a pass with a remark; or the reason to skip. */
export type Outcome = string[] | { remark: string } | { skip: string };

interface Named {
  readonly name: string;
  readonly about: string;
  /** The probe begins with the inhibit lifted and the board as `Bench.prepare` leaves it. */
  readonly armed?: true;
}

export type Check = Named & {
  /** What fails this is left out of all that follows. */
  readonly vital?: true;
  /** It measures with the inputs open, where a signal can spoil it by chance. So only a second failure counts. */
  readonly pulsed?: true;
} & ({ readonly board: Probe<Outcome> } | { readonly crate: (bench: Bench) => Outcome | Promise<Outcome> });

export interface Answer {
  /** Undefined where the board cannot tell. */
  holds: boolean | undefined;
  detail: string;
}

export interface Fact extends Named {
  readonly advice: string;
  readonly board: Probe<Answer>;
}

export const cannotTell = (detail: string): Answer => ({ holds: undefined, detail });

export type Settled<T> = { value: T } | { error: unknown };

/**
 * Takes the boards through a probe side by side: each goes as far as its next shared step, and then that is done once.
 * An error ends one board's part and no other's. The accesses keep one order, so a recording replays.
 */
export async function sideBySide<T>(
  bench: Bench,
  boards: readonly Board[],
  probe: Probe<T>,
): Promise<Map<Board, Settled<T>>> {
  const results = new Map<Board, Settled<T>>();
  const parts = boards.map((board) => ({ board, steps: stepsOf(probe, board, bench) }));
  const fail = (board: Board, error: unknown): void => {
    bench.signal?.throwIfAborted();
    results.set(board, { error });
  };
  while (results.size < boards.length) {
    const waiting = new Map<Step, Board[]>();
    for (const { board, steps } of parts.filter((part) => !results.has(part.board))) {
      try {
        bench.signal?.throwIfAborted();
        const next = await steps.next();
        if (next.done) results.set(board, { value: next.value });
        else waiting.set(next.value, [...(waiting.get(next.value) ?? []), board]);
      } catch (error) {
        fail(board, error);
      }
    }
    for (const [step, waiters] of waiting) {
      await step(bench).catch((error: unknown) => waiters.forEach((board) => fail(board, error)));
    }
  }
  return results;
}

async function* stepsOf<T>(probe: Probe<T>, board: Board, bench: Bench): Steps<T> {
  const begun = await probe(board, bench);
  return 'next' in (begun as object) ? yield* begun as Steps<T> : (begun as T);
}
