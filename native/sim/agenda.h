#pragma once

#include <algorithm>
#include <array>

#include "basics.h"

namespace fltv4::sim {

// When each channel next has work, as a tournament tree. Ties go to the lower slot, then the lower channel.
class Agenda {
 public:
  Agenda() { keys_.fill(kNever * kLeaves); }
  Tick tick() const { return static_cast<Tick>(keys_[1] / kLeaves); }
  int slot() const { return static_cast<int>(keys_[1] % kLeaves / kChannels) + 1; }
  int channel() const { return static_cast<int>(keys_[1] % kLeaves % kChannels); }

  void set(int slot, int channel, Tick due) {
    const size_t leaf = (slot - 1) * kChannels + channel;
    uint64_t key = std::min(due, kNever) * kLeaves + leaf;
    for (size_t node = kLeaves + leaf; node >= 1; node /= 2) {
      keys_[node] = key;
      key = std::min(key, keys_[node ^ 1]);
    }
  }

 private:
  static constexpr uint64_t kLeaves = 512;
  std::array<uint64_t, 2 * kLeaves> keys_;
};

}  // namespace fltv4::sim
