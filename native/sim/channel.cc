#include "channel.h"

namespace fltv4::sim {
namespace {

// Manual, section 10: the trigger telegram takes 300 ns.
constexpr Tick kDeadTicks = 6;
// How far back a page or a filter can still look.
constexpr Tick kMemory = 2 * kPageSamples;

}  // namespace

Channel::Channel(const ChannelSpec& spec, uint64_t key, Backplane& backplane)
    : source_(spec.source),
      backplane_(backplane),
      recording_(spec.recording ? &backplane.recordings.at(*spec.recording) : nullptr),
      key_(key),
      input_(spec, key, backplane.bench),
      pages_(input_, backplane.readings) {
  if (spec.source == ChannelSpec::Source::kHits) hits_.emplace(spec, scramble(key));
}

void Channel::configure(const Conditions& conditions, const Filter& filter) {
  if (!adopt(conditions) && filter == filter_) return;
  filter_ = filter;
  lookAgain();
  tidy();
}

// Returns whether anything changed.
bool Channel::adopt(Conditions conditions) {
  const Tick now = backplane_.now;
  const auto playing = std::ranges::find_if(waveforms_, [&](const Waveform& one) { return one.end > now; });
  const bool injected = playing != waveforms_.end();
  waveformEnd_ = injected ? playing->end : kNever;
  conditions.recording = injected ? &playing->samples : recording_;
  conditions.origin = injected ? playing->origin : recording_ ? backplane_.lastRelease : kNever;
  if (conditions_ && conditions == *conditions_) return false;

  if (conditions_ && conditions.origin == now && conditions_->origin != now) {
    // A recording that starts again has held its first value before, not its last.
    Conditions before = *conditions_;
    before.origin = now;
    pages_.reviseConditions(now, &history_.emplace_back(before));
  }
  conditions_ = &history_.emplace_back(conditions);
  pages_.setConditions(now, conditions_);
  return true;
}

void Channel::injectPulse(Pulse pulse, std::shared_ptr<const Shape> shape) {
  input_.inject(pulse, std::move(shape));
  lookAgain();
  tidy();
}

void Channel::injectWaveform(Recording samples) {
  // The first and last values hold for long enough to fill the traces of triggers at either end.
  const Tick origin = std::max(backplane_.now, waveforms_.empty() ? 0 : waveforms_.back().end) + kPageSamples;
  const Tick end = origin + static_cast<Tick>(samples.size()) + kMemory;
  waveforms_.push_back({std::move(samples), origin, end});
  configure(*conditions_, filter_);
}

void Channel::lookAgain() {
  found_.clear();
  nextFound_ = 0;
  const bool armed = filter_.running && !conditions_->inhibited;
  scanAt_ = armed ? backplane_.now : kNever;
  const bool live = armed && conditions_->analog() && filter_.threshold < kAdcMax * filter_.length();
  flooding_ = live && source_ == ChannelSpec::Source::kFlood;
  hitting_ = live && hits_;
  if (hitting_) hits_->restart(backplane_.now, filter_, *conditions_);
}

void Channel::lookAhead() {
  found_.clear();
  nextFound_ = 0;
  const Window window =
      input_.nextActivity(*conditions_, scanAt_, filter_.length(), filter_.reach(), filter_.threshold);
  scanAt_ = window.from > scanAt_ ? window.from : filter_.scan(input_, *conditions_, window, backplane_.bench, found_);
}

Channel::Trigger Channel::serve() {
  const Tick now = backplane_.now;
  if (waveformEnd_ == now) configure(*conditions_, filter_);
  if (scanAt_ == now) lookAhead();
  Trigger trigger;
  while (hitting_ && hits_->due() == now) {
    if (const Hit hit = hits_->take(); hit.tick == now) trigger = sketched(hit);
  }
  if (nextFound_ < found_.size() && found_[nextFound_].tick == now) trigger = {found_[nextFound_++]};
  return passDeadTime(trigger);
}

Channel::Trigger Channel::forceTrigger() {
  const Tick now = backplane_.now;
  return passDeadTime({{now, filter_.energyAt(input_, *conditions_, now, backplane_.bench)}});
}

Channel::Trigger Channel::passDeadTime(Trigger trigger) {
  if (trigger.tick == kNever || trigger.tick < deadUntil_) return {};
  deadUntil_ = trigger.tick + kDeadTicks;
  return trigger;
}

// Keeps the memory of a long life bounded.
void Channel::tidy() {
  const auto clutter = [&] { return history_.size() + input_.injectedCount() + 16 * waveforms_.size(); };
  if (clutter() < tidyAt_) return;
  const Tick now = backplane_.now;
  backplane_.truth.seal();
  pages_.paintAll(now);
  while (history_.size() > 1) history_.pop_front();
  while (!waveforms_.empty() && waveforms_.front().end < now) waveforms_.pop_front();
  input_.forgetBefore(now - kMemory);
  tidyAt_ = 2 * clutter() + kClutter;
}

}  // namespace fltv4::sim
