#pragma once

#include <cstdint>

// The sample loops. Both sets give identical results, and may write up to 7 elements past `count`, and read up to 64.
namespace fltv4::sim {

// The noise of a sample is the sum of the four bytes of its hashed counter.
constexpr int kByteSumMean = 510;
constexpr float kByteSumRms = 147.8f;
constexpr uint32_t kHashFirst = 0x21F0AAAD, kHashSecond = 0x735A2D97;

struct Conversion {
  // The baseline, plus a half for rounding.
  float level;
  float noiseScale;
  uint32_t counter;
};

struct FilterPass {
  // Zeros precede element 0 of `x` and `y1`, as far back as the filters reach.
  const int32_t* x;
  int32_t* y1;
  int count, length, gap;
  int32_t threshold;
  // Receives 2 x index + later half for each sample that meets the trigger condition.
  int32_t* crossings;
};

struct Kernels {
  // Adds `scale` x `curve` to `analog`. Stops exactly at `count`.
  void (*accumulate)(float* analog, const float* curve, float scale, int count);
  void (*convert)(const float* analog, Conversion conversion, int32_t* samples, int count);
  // Returns the number of crossings.
  int (*filter)(const FilterPass& pass);
};

const Kernels& portableKernels();
// Null on a processor without AVX2.
const Kernels* vectorKernels();

}  // namespace fltv4::sim
