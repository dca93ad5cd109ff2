#pragma once

#include <algorithm>
#include <array>

#include "scenario.h"

// Manual, section 14.
namespace fltv4::sim {

class HitRates {
 public:
  HitRates(int generation, const Readings& readings) : generation_(generation), readings_(readings) {}
  uint32_t control() const { return control_; }
  uint32_t word(int channel) const { return words_[channel]; }

  // Begins a new period.
  void setControl(uint32_t value) {
    control_ = value & 0x00FF000F;
    elapsed_ = 0;
    counts_ = pileUps_ = {};
  }

  void count(int channel, bool piledUp) {
    if (!(enabled & bit(channel))) return;
    counts_[channel]++;
    pileUps_[channel] += piledUp;
  }

  // Ends a second. Returns whether a counter overflowed.
  bool strobe(uint32_t secTimer) {
    const uint32_t code = field(control_, 3, 0), period = bit(manualPeriods() && code > 0 ? code - 1 : code);
    if ((readings_.hitRatePeriodsFollowSecTimer ? secTimer : ++elapsed_) % period != 0) return false;
    const bool wide = generation_ == 3 || (generation_ == 2 && readings_.gen2HitRatesAsGen3);
    const uint64_t most = wide ? 0x7FFFFF : 0xFFFF;
    bool overflowed = false;
    for (int channel = 0; channel < kChannels; channel++) {
      const bool over = counts_[channel] > most;
      words_[channel] = std::min(counts_[channel], most) | flag(over, wide ? 23 : readings_.hitRateOverflowBit);
      if (wide) words_[channel] |= std::min<uint64_t>(pileUps_[channel], 0xFF) << 24;
      overflowed |= over;
    }
    counts_ = pileUps_ = {};
    return overflowed;
  }

  // One bit a channel.
  uint32_t enabled = 0;

 private:
  bool manualPeriods() const { return generation_ == 1 && !readings_.gen1PeriodsAsOrca; }

  const int generation_;
  const Readings& readings_;
  uint32_t control_ = 0, elapsed_ = 0;
  std::array<uint64_t, kChannels> counts_{}, pileUps_{};
  std::array<uint32_t, kChannels> words_{};
};

}  // namespace fltv4::sim
