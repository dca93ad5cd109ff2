#include "basics.h"
#include "kernels.h"

#ifdef __x86_64__
#include <immintrin.h>

#include <algorithm>

#define AVX2 __attribute__((target("avx2")))

namespace fltv4::sim {
namespace {

// Eight consecutive samples of one channel.
using Ints = int32_t __attribute__((vector_size(32), aligned(4), may_alias));
using Words = uint32_t __attribute__((vector_size(32)));
using Floats = float __attribute__((vector_size(32), aligned(4), may_alias));

AVX2 inline Ints load(const int32_t* at) { return *reinterpret_cast<const Ints*>(at); }

AVX2 void accumulate(float* analog, const float* curve, float scale, int count) {
  int i = 0;
  for (; i + 8 <= count; i += 8) {
    *reinterpret_cast<Floats*>(analog + i) += scale * *reinterpret_cast<const Floats*>(curve + i);
  }
  for (; i < count; i++) analog[i] += scale * curve[i];
}

AVX2 inline Ints noiseOf(Words hash) {
  hash = (hash ^ hash >> 16) * kHashFirst;
  hash = (hash ^ hash >> 15) * kHashSecond;
  hash ^= hash >> 15;
  const __m256i pairs = _mm256_maddubs_epi16(__m256i(hash), _mm256_set1_epi8(1));
  return Ints(_mm256_madd_epi16(pairs, _mm256_set1_epi16(1))) - kByteSumMean;
}

AVX2 void convert(const float* analog, Conversion conversion, int32_t* samples, int count) {
  Words counter = Words{0, 1, 2, 3, 4, 5, 6, 7} + conversion.counter;
  const __m256i lowest = _mm256_setzero_si256(), highest = _mm256_set1_epi32(kAdcMax);
  for (int i = 0; i < count; i += 8, counter += 8) {
    const Floats noise = conversion.noiseScale * __builtin_convertvector(noiseOf(counter), Floats);
    const Floats value = *reinterpret_cast<const Floats*>(analog + i) + conversion.level + noise;
    const __m256i whole = _mm256_cvttps_epi32(value);
    *reinterpret_cast<Ints*>(samples + i) = Ints(_mm256_min_epi32(_mm256_max_epi32(whole, lowest), highest));
  }
}

// The running sum of `steps`, continued from `total`. Only one addition depends on the eight samples before.
AVX2 inline Ints integrate(Ints steps, Ints& total) {
  __m256i sums = __m256i(steps);
  sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 4));
  sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 8));
  const __m256i halves = _mm256_shuffle_epi32(sums, 0xFF);
  sums = _mm256_add_epi32(sums, _mm256_permute2x128_si256(halves, halves, 0x08));
  const Ints result = Ints(sums) + total;
  total += Ints(_mm256_permutevar8x32_epi32(sums, _mm256_set1_epi32(7)));
  return result;
}

AVX2 inline int signsOf(Ints values) { return _mm256_movemask_ps(__m256(values)); }

constexpr int kGroup = 64;

AVX2 inline bool exceeds(const int32_t* group, int32_t threshold) {
  __m256i most = __m256i(load(group));
  for (int i = 8; i < kGroup; i += 8) most = _mm256_max_epi32(most, __m256i(load(group + i)));
  return signsOf(threshold - Ints(most)) != 0;
}

// Runs the second filter from sample `from` up to `to`, and appends its crossings. Returns their new number.
AVX2 int findCrossings(const FilterPass& pass, int from, int to, int found) {
  const int32_t* y1 = pass.y1;
  const int half = pass.length / 2, threshold = pass.threshold;
  int32_t start = 0;
  for (int n = from - half; n < from; n++) start += y1[n] - y1[n - half];
  Ints total = Ints{} + start;
  for (int n = from; n < to; n += 8) {
    const Ints energy = load(y1 + n - half);
    const Ints steps = load(y1 + n) - energy - energy + load(y1 + n - 2 * half);
    const Ints second = integrate(steps, total), before = second - steps;
    for (int met = signsOf(second & ~before & (threshold - energy)); met; met &= met - 1) {
      const int lane = __builtin_ctz(met);
      if (n + lane < to) pass.crossings[found++] = 2 * (n + lane) + (before[lane] > -second[lane]);
    }
  }
  return found;
}

// Running sums are the dear part here, so the second filter runs only where the first is above the threshold.
AVX2 int filter(const FilterPass& pass) {
  const auto [x, y1, count, length, gap, threshold, crossings] = pass;
  Ints total{};
  for (int n = 0; n < count; n += 8) {
    const int32_t* at = x + n;
    const Ints steps = load(at) - load(at - length) - load(at - length - gap) + load(at - 2 * length - gap);
    *reinterpret_cast<Ints*>(y1 + n) = integrate(steps, total);
  }
  const int delay = length / 2;
  int found = 0;
  for (int n = 0; n + delay < count; n += kGroup) {
    const int from = n;
    while (n + delay < count && exceeds(y1 + n, threshold)) n += kGroup;
    if (n > from) found = findCrossings(pass, from + delay, std::min(n + delay, count), found);
  }
  return found;
}

}  // namespace

const Kernels* vectorKernels() {
  static constexpr Kernels kernels{accumulate, convert, filter};
  return __builtin_cpu_supports("avx2") ? &kernels : nullptr;
}

}  // namespace fltv4::sim
#else
const fltv4::sim::Kernels* fltv4::sim::vectorKernels() { return nullptr; }
#endif
