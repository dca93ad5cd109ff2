/** The ranges that scenario files and the control object have in common. Times are seconds. */
export const LIMITS = {
  height: [0, 8191],
  rate: [0, 1e7],
  rise: [0, 1e-3],
  flat: [0, 0.1],
  decay: [50e-9, 0.1],
  delay: [0, 1e7],
} as const;

export const ADC_MAX = 4095;
/** 6.7 s of one channel. */
export const MAX_SAMPLES = 2 ** 27;
