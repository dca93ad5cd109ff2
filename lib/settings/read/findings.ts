import type { Converted } from '../units.js';

/** Collects what is wrong with settings, each mistake with its place in a file. */
export class Findings {
  constructor(
    private readonly locate: (path: readonly PropertyKey[]) => string,
    private readonly path: readonly PropertyKey[] = [],
    readonly refusals: string[] = [],
  ) {}

  /** Such as `a.yaml, line 4: boards[0].gap`. */
  get place(): string {
    return this.locate(this.path);
  }

  under(...keys: PropertyKey[]): Findings {
    return new Findings(this.locate, [...this.path, ...keys], this.refusals);
  }

  /** For a place in another file. */
  elsewhere(place: string): Findings {
    return new Findings(() => place, [], this.refusals);
  }

  /** `predicate` completes a sentence that begins with the key's name. */
  refuse(predicate: string): undefined {
    this.refusals.push(`${this.place} ${predicate}`);
  }

  accept(converted: Converted): number | undefined {
    return 'refusal' in converted ? this.refuse(converted.refusal) : converted.value;
  }
}

/** A value as the user wrote it, and where. */
export interface Given<T> {
  value: T;
  at: Findings;
}

/** Keys from one place. Spreading one layer over another lets it win, and every value keeps its place. */
export type Layer<T> = { [Key in keyof T]?: Given<NonNullable<T[Key]>> };

export function layerOf<T extends object>(values: T, at: Findings): Layer<T> {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    given.map(([key, value]) => [key, { value: value as unknown, at: at.under(key) }]),
  ) as never;
}

export function valuesOf<T>(layer: Layer<T>): { [Key in keyof T]?: NonNullable<T[Key]> } {
  return Object.fromEntries(
    Object.entries(layer).map(([key, given]) => [key, (given as Given<unknown>).value]),
  ) as never;
}
