/** Collects what is wrong or remarkable about settings, each with its place in the file. */
export class Findings {
  constructor(
    private readonly locate: (path: readonly PropertyKey[]) => string,
    private readonly path: readonly PropertyKey[] = [],
    readonly refusals: string[] = [],
    readonly warnings: string[] = [],
  ) {}

  under(...keys: PropertyKey[]): Findings {
    return new Findings(this.locate, [...this.path, ...keys], this.refusals, this.warnings);
  }

  /** `predicate` completes a sentence that begins with the key's name. */
  refuse(predicate: string): void {
    this.refusals.push(`${this.locate(this.path)} ${predicate}`);
  }

  warn(predicate: string): void {
    this.warnings.push(`${this.locate(this.path)} ${predicate}`);
  }
}
