#include "pulses.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace fltv4::sim {

Shape::Shape(const ShapeSpec& spec)
    : rise_(std::llround(spec.rise * kSecond)), flat_(std::llround(spec.flat * kSecond)), decay_(spec.decay * kSecond) {
  const double step = std::exp(-1 / decay_);
  double value = 1;
  for (float& point : curve_) {
    point = value < 1e-9 ? 0 : static_cast<float>(value);
    value *= step;
  }
}

void Shape::add(const Kernels& kernels, Pulse pulse, Tick from, int count, float* analog) const {
  const Tick top = pulse.tick + rise_, fall = top + flat_, end = std::min(from + count, pulse.tick + duration() + 1);
  Tick tick = std::max(from, pulse.tick);
  const float slope = pulse.height / static_cast<float>(rise_ + 1);
  for (; tick < std::min(end, top); tick++) analog[tick - from] += slope * static_cast<float>(tick - pulse.tick + 1);
  for (; tick < std::min(end, fall); tick++) analog[tick - from] += pulse.height;
  // The pieces are counted from the pulse, so a sample's value does not depend on where a block begins.
  while (tick < end) {
    const int within = static_cast<int>((tick - fall) % kCurve);
    const int length = static_cast<int>(std::min<Tick>(kCurve - within, end - tick));
    const float scale = pulse.height * std::exp(static_cast<float>((fall + within - tick) / decay_));
    if (scale < 0.02f) return;
    kernels.accumulate(analog + (tick - from), curve_.data() + within, scale, length);
    tick += length;
  }
}

PulseTrain::PulseTrain(TrainSpec spec, uint64_t key) : spec_(std::move(spec)), key_(key) {
  if (spec_.rate <= 0) return;
  interval_ = kSecond / spec_.rate;
  cellTicks_ = static_cast<Tick>(std::ceil(4 * interval_));
  for (const Band& band : spec_.spectrum) totalWeight_ += band.weight;
}

void PulseTrain::seek(Tick tick) {
  if (spec_.rate <= 0) return;
  const int64_t cell = std::max<Tick>(tick, 0) / cellTicks_;
  if (cell != cell_) fill(cell);
  index_ = 0;
  do next();
  while (current_.tick < tick);
}

void PulseTrain::next() {
  while (index_ == pulses_.size()) fill(cell_ + 1);
  current_ = pulses_[index_++];
}

void PulseTrain::fill(int64_t cell) {
  cell_ = cell;
  index_ = 0;
  pulses_.clear();
  Random random(derive(key_, cell));
  const Tick start = cell * cellTicks_;
  if (spec_.periodic) {
    for (double index = std::floor(start / interval_) - 1;; index++) {
      const Tick tick = std::llround((index + spec_.phase) * interval_);
      if (tick >= start + cellTicks_) return;
      if (tick >= start) pulses_.push_back({tick, drawHeight(random)});
    }
  }
  for (double offset = 0; (offset -= interval_ * std::log(random.uniform())) < cellTicks_;) {
    pulses_.push_back({start + static_cast<Tick>(offset), drawHeight(random)});
  }
}

float PulseTrain::drawHeight(Random& random) const {
  auto band = spec_.spectrum.begin();
  if (spec_.spectrum.size() > 1) {
    double left = totalWeight_ * random.uniform();
    while (band + 1 != spec_.spectrum.end() && (left -= band->weight) > 0) ++band;
  }
  double height = band->low;
  if (band->high != band->low) height += (band->high - band->low) * random.uniform();
  if (band->spread > 0) {
    const double radius = std::sqrt(-2 * std::log(random.uniform()));
    height += band->spread * radius * std::cos(2 * std::numbers::pi * random.uniform());
  }
  return static_cast<float>(std::max(height, 0.0));
}

}  // namespace fltv4::sim
