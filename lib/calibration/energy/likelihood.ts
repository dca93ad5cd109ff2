// Fits a model to counts by Poisson likelihood, which holds for empty bins too.
import { sum } from '../statistics.js';

export interface Model {
  start: number[];
  lowest: number[];
  /** Each bin's expected counts, above 0, and their derivatives by each parameter. */
  evaluate(parameters: readonly number[]): { expected: number; slopes: number[] }[];
}

export interface Fit {
  values: number[];
  /** Standard deviations, from the Fisher information. */
  errors: number[];
  /** Distributed about as chi squared where the model holds. */
  deviance: number;
}

const MAX_STEPS = 200;
const CONVERGED = 1e-5;
/** Keeps the matrix regular where parameters can stand in for each other. */
const LEAST_DAMPING = 1e-9;

/** Fisher scoring, damped as by Levenberg and Marquardt. */
export function fitCounts(counts: ArrayLike<number>, model: Model): Fit {
  let best = assess(counts, model, model.start);
  for (let step = 0, damping = 0.01; step < MAX_STEPS && damping < 1e6; step++) {
    const { values, gradient, information } = best;
    const change = solve(information, gradient, damping);
    const moved = values.map((value, k) => Math.max(value + change[k]!, model.lowest[k]!));
    const next = assess(counts, model, moved);
    const gain = best.deviance - next.deviance;
    if (gain >= 0) best = next;
    if (gain >= 0 && gain < CONVERGED && damping <= 0.01) break;
    damping = gain >= 0 ? Math.max(damping / 10, LEAST_DAMPING) : damping * 10;
  }
  const { values, information, deviance } = best;
  const unit = (k: number): number[] => values.map((_, l) => Number(k === l));
  const errors = values.map((_, k) => Math.sqrt(solve(information, unit(k), LEAST_DAMPING)[k]!));
  return { values, errors, deviance };
}

function assess(
  counts: ArrayLike<number>,
  model: Model,
  values: number[],
): { values: number[]; deviance: number; gradient: number[]; information: number[][] } {
  const gradient = values.map(() => 0);
  const information = values.map(() => values.map(() => 0));
  let deviance = 0;
  model.evaluate(values).forEach(({ expected, slopes }, bin) => {
    const count = counts[bin]!;
    deviance += 2 * (expected - count + (count > 0 ? count * Math.log(count / expected) : 0));
    for (let k = 0; k < slopes.length; k++) {
      gradient[k]! += (count / expected - 1) * slopes[k]!;
      for (let l = 0; l < slopes.length; l++) information[k]![l]! += (slopes[k]! * slopes[l]!) / expected;
    }
  });
  // A parameter that presses on its limit takes no part in the others' steps and errors.
  const held = values.map((value, k) => value <= model.lowest[k]! && gradient[k]! <= 0);
  const apart = information.map((row, k) => row.map((entry, l) => (k !== l && (held[k] || held[l]) ? 0 : entry)));
  return { values, deviance, gradient, information: apart };
}

/** Gaussian elimination, which needs no pivoting on a positive definite matrix. */
function solve(matrix: number[][], right: number[], damping: number): number[] {
  const rows = matrix.map((row, k) => [...row.with(k, row[k]! * (1 + damping) + 1e-30), right[k]!]);
  rows.forEach((pivot, k) => {
    for (const row of rows.slice(k + 1)) {
      const factor = row[k]! / pivot[k]!;
      for (let l = k; l < row.length; l++) row[l]! -= factor * pivot[l]!;
    }
  });
  const result = right.map(() => 0);
  for (let k = result.length - 1; k >= 0; k--) {
    result[k] = (rows[k]!.at(-1)! - sum(result.map((value, l) => value * rows[k]![l]!))) / rows[k]![k]!;
  }
  return result;
}
