/** The mean of the middle half: nearly as precise as the mean, and blind to outliers as the median is. */
export function midMean(values: ArrayLike<number>): number {
  const sorted = Float64Array.from(values).sort();
  const quarter = Math.floor((sorted.length + 1) / 4);
  const middle = sorted.subarray(quarter, sorted.length - quarter);
  return sum(middle) / middle.length;
}

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

export function clamp(value: number, min: number, max: number): number {
  return Math.min(Math.max(value, min), max);
}

/** To a tenth, for results and messages. */
export function rounded(value: number): number {
  return Math.round(value * 10) / 10;
}
