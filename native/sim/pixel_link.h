#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <vector>

#include "basics.h"

// Manual, section 10.
namespace fltv4::sim {

class PixelLink {
 public:
  // The channels set to "always 0".
  uint32_t off() const { return high & ~low; }

  uint32_t word(uint32_t triggers, uint32_t pattern) const { return frame(pixels(triggers, pattern)); }

  // One word lasts two ticks.
  void send(Tick tick, uint32_t triggers, uint32_t pattern) {
    if (tick / 2 != lastFrame_ || sent_ == taken_) recent_[sent_++ % kKept] = 0;
    lastFrame_ = tick / 2;
    recent_[(sent_ - 1) % kKept] |= pixels(triggers, pattern);
  }

  // The latest words that were sent at a trigger, and have not been taken before.
  std::vector<uint32_t> take() {
    std::vector<uint32_t> words;
    for (taken_ = std::max(taken_, sent_ - std::min(sent_, kKept)); taken_ < sent_; taken_++) {
      words.push_back(frame(recent_[taken_ % kKept]));
    }
    return words;
  }

  // PixelSettings1 and 2.
  uint32_t low = 0, high = 0;

 private:
  static constexpr uint64_t kKept = 256;

  uint32_t pixels(uint32_t triggers, uint32_t pattern) const {
    return (triggers & ~high & ~low) | (pattern & ~high & low) | (high & low);
  }

  static uint32_t frame(uint32_t pixels) {
    const uint32_t word = bit(23) | field(pixels, 21, 0) << 1;
    return word | (std::popcount(word) % 2 == 0);
  }

  std::array<uint32_t, kKept> recent_{};
  uint64_t sent_ = 0, taken_ = 0;
  Tick lastFrame_ = -1;
};

}  // namespace fltv4::sim
