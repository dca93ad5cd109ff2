#pragma once

#include <memory>
#include <vector>

#include "adc.h"
#include "pulses.h"
#include "workbench.h"

namespace fltv4::sim {

// Everything besides the time that decides what a channel samples and stores.
struct Conditions {
  bool operator==(const Conditions&) const = default;
  bool analog() const { return adc.kind == AdcOutput::kSignal && !dead && !recording; }

  float gain = 1, baseline = 0;
  AdcOutput adc;
  uint16_t stuckHigh = 0, stuckLow = 0;
  bool dead = false, inhibited = false, storing = false;
  const Recording* recording = nullptr;
  // The tick of the recording's sample 0.
  Tick origin = kNever;
};

// The ticks from `from` up to, and without, `to`.
struct Window {
  Tick from = kNever, to = kNever;
};

// A stretch of a channel's samples, and what is needed to work them out later.
struct Stretch : Window {
  const Conditions* conditions = nullptr;
  Tick trigger = kNever;
  // Above 0 where the trigger came from a source without samples: the height of the step that stands in for a pulse.
  uint16_t sketchHeight = 0;
  bool appended = false, cutShort = false;
};

// The ADC values of one channel. They are a function of the time alone, so any stretch can be worked out when it is
// needed, ahead of the clock or behind it, and stretches that nobody looks at cost nothing.
class Input {
 public:
  Input(const ChannelSpec& spec, uint64_t key, Workbench& bench);
  void inject(Pulse pulse, std::shared_ptr<const Shape> shape);
  size_t injectedCount() const { return injected_.size(); }
  void forgetBefore(Tick tick);

  // Leaves `count` values, at most Workbench::kBlock, in the bench's samples.
  void render(const Conditions& conditions, Tick from, int count);
  // Writes `count` values of a stretch, ORed with `flags`.
  void paint(const Stretch& stretch, Tick from, int count, uint16_t flags, uint16_t* samples);
  // The first window at or after `from` in which a filter may exceed `threshold`. It reaches back `reach` samples.
  Window nextActivity(const Conditions& conditions, Tick from, int length, int reach, int32_t threshold);

 private:
  struct Injected {
    Pulse pulse;
    std::shared_ptr<const Shape> shape;
  };
  void renderAnalog(const Conditions& conditions, Tick from, int count);
  void sketch(const Stretch& stretch, Tick from, int count, uint16_t flags, uint16_t* samples) const;

  Workbench& bench_;
  uint64_t key_;
  float noise_;
  // False where the noise only shows in traces, and its triggers are drawn without samples.
  bool filtersNoise_;
  PulseTrain train_;
  std::unique_ptr<const Shape> shape_;
  std::vector<Injected> injected_;
};

}  // namespace fltv4::sim
