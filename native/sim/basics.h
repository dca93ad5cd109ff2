#pragma once

#include <cstdint>

namespace fltv4::sim {

// The model's time, in samples of 50 ns. Second strobes fall on the multiples of kSecond.
using Tick = int64_t;

constexpr Tick kMicrosecond = 20;
constexpr Tick kSecond = 20'000'000;
constexpr Tick kNever = Tick{1} << 53;

constexpr int kSlots = 20;
constexpr int kChannels = 24;
constexpr int kPages = 64;
constexpr int kPageSamples = 2048;
constexpr int kAdcMax = 4095;

constexpr uint32_t bit(int position) { return 1u << position; }
constexpr uint32_t field(uint32_t word, int high, int low) { return word >> low & ((2u << (high - low)) - 1); }
constexpr uint32_t flag(bool set, int position) { return uint32_t{set} << position; }

// A trigger of one channel.
struct Hit {
  Tick tick = kNever;
  uint32_t energy = 0;
  bool laterHalf = false;
};

// SplitMix64's output function.
constexpr uint64_t scramble(uint64_t value) {
  value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9;
  value = (value ^ value >> 27) * 0x94D049BB133111EB;
  return value ^ value >> 31;
}

// Every random value derives from the seed and its own place and time, so none depends on how the crate is read.
constexpr uint64_t derive(uint64_t key, uint64_t index) { return scramble(key + (index + 1) * 0x9E3779B97F4A7C15); }

class Random {
 public:
  explicit Random(uint64_t key) : key_(key) {}
  // Between 0 and 1, both excluded.
  double uniform() { return (static_cast<int64_t>(derive(key_, drawn_++) >> 12) + 0.5) * 0x1p-52; }

 private:
  uint64_t key_;
  uint64_t drawn_ = 0;
};

}  // namespace fltv4::sim
