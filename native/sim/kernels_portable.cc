#include <algorithm>

#include "basics.h"
#include "kernels.h"

namespace fltv4::sim {
namespace {

void accumulate(float* analog, const float* curve, float scale, int count) {
  for (int i = 0; i < count; i++) analog[i] += scale * curve[i];
}

int noiseOf(uint32_t hash) {
  hash = (hash ^ hash >> 16) * kHashFirst;
  hash = (hash ^ hash >> 15) * kHashSecond;
  hash ^= hash >> 15;
  const uint32_t pairs = (hash & 0x00FF00FF) + (hash >> 8 & 0x00FF00FF);
  return static_cast<int>((pairs & 0xFFFF) + (pairs >> 16)) - kByteSumMean;
}

void convert(const float* analog, Conversion conversion, int32_t* samples, int count) {
  for (int i = 0; i < count; i++) {
    const float noise = conversion.noiseScale * static_cast<float>(noiseOf(conversion.counter + i));
    const float value = analog[i] + conversion.level + noise;
    samples[i] = std::clamp(static_cast<int32_t>(value), 0, kAdcMax);
  }
}

// Manual, section 9.
int filter(const FilterPass& pass) {
  const auto [x, y1, count, length, gap, threshold, crossings] = pass;
  int32_t first = 0, second = 0;
  int found = 0;
  for (int n = 0; n < count; n++) {
    first += x[n] - x[n - length] - x[n - length - gap] + x[n - 2 * length - gap];
    y1[n] = first;
    const int32_t energy = y1[n - length / 2], before = second;
    second += first - 2 * energy + y1[n - length];
    if (energy > threshold && before >= 0 && second < 0) crossings[found++] = 2 * n + (before > -second);
  }
  return found;
}

}  // namespace

const Kernels& portableKernels() {
  static constexpr Kernels kernels{accumulate, convert, filter};
  return kernels;
}

}  // namespace fltv4::sim
