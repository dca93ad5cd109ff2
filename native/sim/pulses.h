#pragma once

#include <array>
#include <vector>

#include "kernels.h"
#include "scenario.h"

namespace fltv4::sim {

struct Pulse {
  Tick tick = kNever;
  float height = 0;
};

// A linear rise, a flat top and an exponential decay.
class Shape {
 public:
  explicit Shape(const ShapeSpec& spec);
  Tick rise() const { return rise_; }
  // After this, even the highest pulse is far below one ADC count.
  Tick duration() const { return rise_ + flat_ + static_cast<Tick>(13 * decay_); }
  // Adds a pulse to the `count` samples that begin at `from`.
  void add(const Kernels& kernels, Pulse pulse, Tick from, int count, float* analog) const;

 private:
  static constexpr int kCurve = 512;
  Tick rise_, flat_;
  double decay_;
  std::array<float, kCurve> curve_;
};

// Pulses in time order, from any moment on. Time is cut into cells with a random stream each, so a seek is cheap.
class PulseTrain {
 public:
  PulseTrain() = default;
  PulseTrain(TrainSpec spec, uint64_t key);
  double rate() const { return spec_.rate; }
  // Moves to the first pulse at or after `tick`.
  void seek(Tick tick);
  const Pulse& current() const { return current_; }
  void next();

 private:
  void fill(int64_t cell);
  float drawHeight(Random& random) const;

  TrainSpec spec_;
  uint64_t key_ = 0;
  double interval_ = 0, totalWeight_ = 0;
  Tick cellTicks_ = 1;
  int64_t cell_ = -1;
  std::vector<Pulse> pulses_;
  size_t index_ = 0;
  Pulse current_;
};

}  // namespace fltv4::sim
