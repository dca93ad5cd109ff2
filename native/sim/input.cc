#include "input.h"

#include <algorithm>
#include <cmath>

namespace fltv4::sim {
namespace {

// Noise exceeds this many standard deviations about once in three years.
constexpr double kOutOfReach = 8;
constexpr int kRippleOffsets = 4096;

// Noise of 0 to 7 counts, from which sketched traces copy.
const uint16_t* ripple() {
  static const auto table = [] {
    std::array<uint16_t, kRippleOffsets + kPageSamples> values;
    for (size_t i = 0; i < values.size(); i++) values[i] = derive(0, i) & 7;
    return values;
  }();
  return table.data();
}

void replay(const Recording& recording, Tick first, int count, int32_t* samples) {
  const Tick last = static_cast<Tick>(recording.size()) - 1;
  for (int i = 0; i < count; i++) samples[i] = recording[std::clamp<Tick>(first + i, 0, last)];
}

}  // namespace

Input::Input(const ChannelSpec& spec, uint64_t key, Workbench& bench)
    : bench_(bench), key_(key), noise_(spec.noise), filtersNoise_(spec.source < ChannelSpec::Source::kHits) {
  if (spec.source != ChannelSpec::Source::kPulses) return;
  train_ = PulseTrain(spec.train, scramble(key));
  shape_ = std::make_unique<Shape>(spec.shape);
}

void Input::inject(Pulse pulse, std::shared_ptr<const Shape> shape) { injected_.push_back({pulse, std::move(shape)}); }

void Input::forgetBefore(Tick tick) {
  std::erase_if(injected_, [&](const Injected& one) { return one.pulse.tick + one.shape->duration() < tick; });
}

void Input::render(const Conditions& conditions, Tick from, int count) {
  int32_t* samples = bench_.samples();
  if (conditions.analog()) {
    renderAnalog(conditions, from, count);
  } else if (conditions.adc.kind != AdcOutput::kSignal) {
    conditions.adc.render(from, count, samples);
  } else if (conditions.dead) {
    std::fill_n(samples, count, std::clamp<int32_t>(std::lround(conditions.baseline), 0, kAdcMax));
  } else {
    replay(*conditions.recording, from - conditions.origin, count, samples);
  }
  if (!(conditions.stuckHigh | conditions.stuckLow)) return;
  for (int i = 0; i < count; i++) samples[i] = (samples[i] | conditions.stuckHigh) & ~conditions.stuckLow;
}

void Input::renderAnalog(const Conditions& conditions, Tick from, int count) {
  std::fill_n(bench_.analog, count, 0.0f);
  const auto add = [&](const Shape& shape, Pulse pulse) {
    shape.add(bench_.kernels, {pulse.tick, pulse.height * conditions.gain}, from, count, bench_.analog);
  };
  if (shape_) {
    for (train_.seek(from - shape_->duration()); train_.current().tick < from + count; train_.next()) {
      add(*shape_, train_.current());
    }
  }
  for (const Injected& one : injected_) add(*one.shape, one.pulse);

  // The noise counter has 32 bits, so it starts elsewhere whenever it has run through.
  for (int done = 0; done < count;) {
    const Tick tick = from + done;
    const int length = static_cast<int>(std::min<Tick>(count - done, (tick | 0xFFFFFFFF) + 1 - tick));
    const auto counter = static_cast<uint32_t>(derive(key_, tick >> 32) + tick);
    const Conversion conversion{conditions.baseline + 0.5f, noise_ / kByteSumRms, counter};
    bench_.kernels.convert(bench_.analog + done, conversion, bench_.samples() + done, length);
    done += length;
  }
}

void Input::paint(const Stretch& stretch, Tick from, int count, uint16_t flags, uint16_t* samples) {
  if (stretch.sketchHeight > 0) return sketch(stretch, from, count, flags, samples);
  render(*stretch.conditions, from, count);
  for (int i = 0; i < count; i++) samples[i] = static_cast<uint16_t>(bench_.samples()[i] | flags);
}

void Input::sketch(const Stretch& stretch, Tick from, int count, uint16_t flags, uint16_t* samples) const {
  const Conditions& conditions = *stretch.conditions;
  const uint16_t ones = flags | conditions.stuckHigh, kept = ~conditions.stuckLow;
  for (Tick tick = from; tick < from + count;) {
    const bool risen = tick >= stretch.trigger;
    const Tick end = std::min({from + count, (tick | (kPageSamples - 1)) + 1, risen ? kNever : stretch.trigger});
    const int middle = static_cast<int>(conditions.baseline) + (risen ? stretch.sketchHeight : 0);
    const uint16_t level = std::clamp(middle - 3, 0, kAdcMax - 7);
    const uint16_t* noise = ripple() + derive(key_, tick / kPageSamples) % kRippleOffsets + tick % kPageSamples;
    uint16_t* out = samples + (tick - from);
    for (Tick i = 0; i < end - tick; i++) out[i] = ((level + noise[i]) | ones) & kept;
    tick = end;
  }
}

Window Input::nextActivity(const Conditions& conditions, Tick from, int length, int reach, int32_t threshold) {
  const Window always{from, kNever};
  if (threshold >= kAdcMax * length || conditions.adc.kind == AdcOutput::kWords) return {};
  if (conditions.adc.kind != AdcOutput::kSignal) return always;
  if (conditions.dead) return {};
  if (conditions.recording) {
    const Tick end = conditions.origin + static_cast<Tick>(conditions.recording->size()) + reach;
    return from < end && conditions.origin < kNever ? Window{std::max(from, conditions.origin), end} : Window{};
  }

  // A flat or falling input keeps the first filter at or below 0, so only noise and rising edges can trigger.
  const double rms = noise_ > 0 && filtersNoise_ ? std::sqrt(2.0 * length * (noise_ * noise_ + 0.25)) : 0;
  const bool varies = noise_ > 0 || shape_ || !injected_.empty();
  const int distortion = varies ? (conditions.stuckHigh | conditions.stuckLow) * length : 0;
  if (threshold < kOutOfReach * rms + distortion) return always;

  Window next;
  const auto consider = [&](Tick tick, const Shape& shape) {
    const Window window{std::max(from, tick), tick + shape.rise() + reach};
    if (window.to > from && window.from < next.from) next = window;
  };
  if (shape_) {
    if (train_.rate() * (shape_->rise() + 2 * reach) > kSecond) return always;
    train_.seek(from - shape_->rise() - reach + 1);
    consider(train_.current().tick, *shape_);
  }
  for (const Injected& one : injected_) consider(one.pulse.tick, *one.shape);
  return next;
}

}  // namespace fltv4::sim
