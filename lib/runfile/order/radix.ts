const DIGIT_BITS = 11;
const DIGIT_MASK = (1 << DIGIT_BITS) - 1;
const starts = new Uint32Array(DIGIT_MASK + 1);

/** Orders `from` into `to` by one digit of its keys, and keeps the order of equals. */
function sortByDigit(keys: Uint32Array, shift: number, from: Uint32Array, to: Uint32Array): void {
  starts.fill(0);
  for (let i = 0; i < keys.length; i++) starts[(keys[i]! >>> shift) & DIGIT_MASK]!++;
  for (let digit = 0, start = 0; digit <= DIGIT_MASK; digit++) {
    const count = starts[digit]!;
    starts[digit] = start;
    start += count;
  }
  for (let i = 0; i < from.length; i++) to[starts[(keys[from[i]!]! >>> shift) & DIGIT_MASK]!++] = from[i]!;
}

/** The indices of the keys in ascending order, by the first column, then the next. It overwrites `a` and `b`. */
export function sortIndices(columns: Uint32Array[], a: Uint32Array, b: Uint32Array): Uint32Array {
  const { length } = columns[0]!;
  let [order, spare] = [a.subarray(0, length), b.subarray(0, length)];
  for (let i = 0; i < length; i++) order[i] = i;
  for (const keys of columns.toReversed()) {
    let varying = 0;
    for (let i = 1; i < length; i++) varying |= keys[i]! ^ keys[0]!;
    for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
      if (((varying >>> shift) & DIGIT_MASK) === 0) continue;
      sortByDigit(keys, shift, order, spare);
      [order, spare] = [spare, order];
    }
  }
  return order;
}
