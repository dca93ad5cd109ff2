#pragma once

#include "basics.h"
#include "kernels.h"

namespace fltv4::sim {

// The buffers in which all channels of a crate take turns, so that they stay in the cache.
struct Workbench {
  // The most samples worked on at once.
  static constexpr int kBlock = 8192;
  // Covers the reach of the filters, and the overrun of the kernels.
  static constexpr int kMargin = 528;

  explicit Workbench(bool portable) : kernels(portable || !vectorKernels() ? portableKernels() : *vectorKernels()) {}
  int32_t* samples() { return paddedSamples + kMargin; }
  int32_t* y1() { return paddedY1 + kMargin; }

  const Kernels& kernels;
  uint64_t samplesFiltered = 0;
  alignas(64) float analog[kBlock + kMargin] = {};
  alignas(64) int32_t paddedSamples[kMargin + kBlock + kMargin] = {};
  alignas(64) int32_t paddedY1[kMargin + kBlock + kMargin] = {};
  int32_t crossings[kBlock / 2 + 1] = {};
};

}  // namespace fltv4::sim
