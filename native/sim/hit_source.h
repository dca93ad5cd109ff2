#pragma once

#include <algorithm>
#include <cmath>

#include "filter.h"

namespace fltv4::sim {

// Triggers without samples: each pulse gives the energy of an ideal step, and noise gives triggers at Rice's rate.
class HitSource {
 public:
  HitSource(const ChannelSpec& spec, uint64_t key) : key_(key), noise_(spec.noise), pulses_(spec.train, key) {}

  void restart(Tick from, const Filter& filter, const Conditions& conditions) {
    scale_ = conditions.gain * filter.length();
    ceiling_ = std::max(0.0f, kAdcMax - conditions.baseline) * filter.length();
    threshold_ = filter.threshold;
    variance_ = noise_ > 0 ? 2.0 * filter.length() * (noise_ * noise_ + 1.0 / 12) : 0;
    const double share = noise_ > 0 ? std::exp(-threshold_ * threshold_ / (2 * variance_)) : 0;
    const double rate = kNoisePeaksPerLength * kSecond / filter.length() * share;
    // The height of a noise pulse is the uniform number from which its energy follows.
    noisePeaks_ = PulseTrain({.rate = rate > 1e-6 ? rate : 0, .spectrum = {{.low = 1e-9, .high = 1}}}, scramble(key_));
    noisePeaks_.seek(from);
    pulses_.seek(from);
  }

  Tick due() const { return std::min(pulses_.current().tick, noisePeaks_.current().tick); }

  // Takes the pulse that is due. Its tick is kNever if it stays below the threshold.
  Hit take() {
    const Tick tick = due();
    PulseTrain& train = pulses_.current().tick == tick ? pulses_ : noisePeaks_;
    const double height = train.current().height;
    train.next();
    const double peak = &train == &pulses_ ? height * scale_
                                           : 1 + std::sqrt(threshold_ * threshold_ - 2 * variance_ * std::log(height));
    const auto energy = static_cast<uint32_t>(std::min(peak, ceiling_) + 0.5);
    return energy > threshold_ ? Hit{tick, energy, derive(key_, ~tick) % 2 == 1} : Hit{};
  }

 private:
  // Fitted to the sample loop, at rates from 10 Hz to 10 kHz.
  static constexpr double kNoisePeaksPerLength = 0.5;
  uint64_t key_;
  double noise_, scale_ = 0, ceiling_ = 0, threshold_ = 0, variance_ = 0;
  PulseTrain pulses_, noisePeaks_;
};

}  // namespace fltv4::sim
