// Spectra drawn count by count, which owe nothing to the fit or to the software crate.

/** Uniform numbers from a seed (a 32-bit counter through an integer hash). */
export function randomFrom(seed) {
  let state = Math.imul(seed, 0x2545f491);
  return () => {
    let x = (state += 0x9e3779b9) | 0;
    x = Math.imul(x ^ (x >>> 16), 0x21f0aaad);
    x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
    return (((x ^ (x >>> 15)) >>> 0) + 0.5) / 2 ** 32;
  };
}

const gauss = (random) => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());

export const line = (counts, at, sigma) => ({ counts, draw: (random) => at + sigma * gauss(random) });
export const flat = (counts, from, to, blur = 0) => ({
  counts,
  draw: (random) => from + (to - from) * random() + blur * gauss(random),
});
export const falling = (counts, from, length) => ({ counts, draw: (random) => from - length * Math.log(random()) });

/** As the collector gives it. Places are in ADC counts. */
export function spectrumOf(seed, parts, { origin = 100, end = 4096, width = 0.125 } = {}) {
  const random = randomFrom(seed);
  const bins = new Float64Array(Math.floor((end - origin) / width));
  for (const { counts, draw } of parts) {
    for (let n = counts + Math.sqrt(counts) * gauss(random); n > 0.5; n--)
      bins[Math.floor((draw(random) - origin) / width)]++;
  }
  return { spectrum: { origin, width, bins }, beyond: 0 };
}
