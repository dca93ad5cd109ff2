#pragma once

#include <array>
#include <cmath>

#include "backplane.h"

// Manual, section 8.
namespace fltv4::sim {

struct DacValues {
  DacValues() { gains.fill(0x800); }
  uint32_t offset = 0x800;
  std::array<uint32_t, kChannels> gains;
};

// The offset and gain DACs, which take their values only through a load of the whole chain.
class DacChain {
 public:
  explicit DacChain(Backplane& backplane) : backplane_(backplane) {}
  const DacValues& inEffect() const { return inEffect_; }
  bool busy() const { return backplane_.now < busyUntil_; }
  // A load that a write started gives way to the next write, but one that was commanded does not.
  bool occupied() const { return busy() && commanded_; }
  Tick due() const { return effectiveAt_; }
  float baseline() const { return static_cast<float>(2061.9 - 0.5746 * inEffect_.offset); }

  double gain(int channel) const {
    const double octaves = inEffect_.gains[channel] / 2048.0 - 1;
    return std::exp2(backplane_.readings.gainFalls ? -octaves : octaves);
  }

  void load(bool commanded) {
    loading_ = staged;
    commanded_ = commanded;
    busyUntil_ = backplane_.now + 180 * kMicrosecond;
    effectiveAt_ = busyUntil_ + std::llround(backplane_.readings.dacSettling * kSecond);
    backplane_.wakeAt(effectiveAt_);
  }

  void finish() {
    inEffect_ = loading_;
    effectiveAt_ = kNever;
  }

  DacValues staged;

 private:
  Backplane& backplane_;
  DacValues loading_, inEffect_;
  bool commanded_ = false;
  Tick busyUntil_ = 0, effectiveAt_ = kNever;
};

// The memory that says which channels get each test pulse.
class TestPattern {
 public:
  static constexpr uint32_t kWords = 128, kRepeat = bit(24), kRewind = bit(25);
  uint32_t read(uint32_t index) const { return words_[index]; }
  uint32_t output() const { return output_; }
  void rewind() { pointer_ = 0; }

  void write(uint32_t index, uint32_t value) {
    words_[index] = field(value, 24, 0);
    if (value & kRewind) rewind();
  }

  // Puts out the next word.
  void step(bool skipsWordZero) {
    const auto advance = [&] { pointer_ = words_[pointer_] & kRepeat ? 0 : (pointer_ + 1) % kWords; };
    if (skipsWordZero) advance();
    output_ = field(words_[pointer_], 23, 0);
    if (!skipsWordZero) advance();
  }

 private:
  std::array<uint32_t, kWords> words_{};
  uint32_t pointer_ = 0, output_ = 0;
};

}  // namespace fltv4::sim
