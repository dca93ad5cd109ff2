#pragma once

#include <deque>

#include "backplane.h"
#include "hit_source.h"
#include "trace_pages.h"

namespace fltv4::sim {

// One channel from its source to its trigger. It looks ahead for triggers, and again whenever a setting changes.
class Channel {
 public:
  struct Trigger : Hit {
    uint16_t sketchHeight = 0;
  };

  Channel(const ChannelSpec& spec, uint64_t key, Backplane& backplane);
  const Conditions& conditions() const { return *conditions_; }
  Input& input() { return input_; }
  TracePages& pages() { return pages_; }
  bool flooding() const { return flooding_; }

  // The channel itself fills in the recording and its origin.
  void configure(const Conditions& conditions, const Filter& filter);
  void injectPulse(Pulse pulse, std::shared_ptr<const Shape> shape);
  void injectWaveform(Recording samples);

  Tick due() const {
    const Tick found = nextFound_ < found_.size() ? found_[nextFound_].tick : scanAt_;
    return std::min({found, hitting_ ? hits_->due() : kNever, waveformEnd_});
  }
  // Does the work that is due now. The result's tick is kNever unless the channel triggers.
  Trigger serve();
  Trigger forceTrigger();
  Trigger floodTrigger(Tick tick) {
    const uint32_t random = static_cast<uint32_t>(derive(key_, floodCount_++));
    const uint32_t energy = std::min<uint32_t>(filter_.threshold + 1 + (random >> (22 - filter_.shaping)), 0xFFFFF);
    return sketched({tick, energy, random % 2 == 1});
  }

 private:
  static constexpr size_t kClutter = 128;
  struct Waveform {
    Recording samples;
    Tick origin, end;
  };
  Trigger sketched(Hit hit) const { return {hit, static_cast<uint16_t>((hit.energy >> filter_.shaping) + 1)}; }
  Trigger passDeadTime(Trigger trigger);
  bool adopt(Conditions conditions);
  void lookAgain();
  void lookAhead();
  void tidy();

  const ChannelSpec::Source source_;
  Backplane& backplane_;
  const Recording* const recording_;
  uint64_t key_, floodCount_ = 0;
  Input input_;
  Filter filter_;
  // Pages and the trigger log point into these two until tidy() has run.
  std::deque<Conditions> history_;
  std::deque<Waveform> waveforms_;
  const Conditions* conditions_ = nullptr;
  size_t tidyAt_ = kClutter;
  std::optional<HitSource> hits_;
  bool hitting_ = false, flooding_ = false;
  std::vector<Hit> found_;
  size_t nextFound_ = 0;
  Tick scanAt_ = kNever, waveformEnd_ = kNever, deadUntil_ = 0;
  TracePages pages_;
};

}  // namespace fltv4::sim
