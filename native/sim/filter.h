#pragma once

#include <algorithm>
#include <vector>

#include "input.h"

// Manual, section 9.
namespace fltv4::sim {

constexpr int kShortestShaping = 2;

struct Filter {
  bool operator==(const Filter&) const = default;
  int length() const { return 1 << shaping; }
  // Both filters forget: after this many samples their outputs no longer depend on how they started.
  int reach() const { return 3 * length() + gap; }

  // Appends the triggers at the start of `window`, before dead time, and returns the tick at which it stopped.
  Tick scan(Input& input, const Conditions& conditions, Window window, Workbench& bench, std::vector<Hit>& hits) const {
    const Tick start = window.from - reach();
    const int count = static_cast<int>(std::min<Tick>(Workbench::kBlock, window.to - start));
    input.render(conditions, start, count);
    const FilterPass pass{bench.samples(), bench.y1(), count, length(), gap, threshold, bench.crossings};
    for (int i = 0, found = bench.kernels.filter(pass); i < found; i++) {
      const int n = bench.crossings[i] / 2;
      if (n < reach()) continue;
      hits.push_back({start + n, static_cast<uint32_t>(bench.y1()[n - length() / 2]), bench.crossings[i] % 2 == 1});
    }
    bench.samplesFiltered += count - reach();
    return start + count;
  }

  // The energy of a trigger that is forced at `tick`.
  uint32_t energyAt(Input& input, const Conditions& conditions, Tick tick, Workbench& bench) const {
    const int count = 2 * length() + gap;
    input.render(conditions, tick - length() / 2 - count + 1, count);
    int32_t energy = 0;
    for (int i = 0; i < length(); i++) energy += bench.samples()[length() + gap + i] - bench.samples()[i];
    return std::max(energy, 0);
  }

  bool running = false;
  int shaping = kShortestShaping, gap = 0;
  int32_t threshold = 0;
};

}  // namespace fltv4::sim
