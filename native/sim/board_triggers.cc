// The way of a trigger through a board (manual, sections 6 and 10).
#include "board.h"

namespace fltv4::sim {

void Board::serve() {
  const Agenda& agenda = backplane_.agenda;
  const Tick now = backplane_.now;
  uint32_t fired = 0;
  do {
    const int channel = agenda.channel();
    if (const Channel::Trigger trigger = channels_[channel]->serve(); trigger.tick == now) {
      triggers_[channel] = trigger;
      fired |= bit(channel);
    }
    flooding_ = (flooding_ & ~bit(channel)) | flag(channels_[channel]->flooding(), channel);
    schedule(channel);
  } while (agenda.tick() == now && agenda.slot() == spec_.slot);
  if (fired) record(now, fired, false);
}

void Board::triggerBySoftware() {
  const Readings& readings = backplane_.readings;
  if (mode_ == kStandby || (backplane_.inhibited && !readings.softwareTriggerIgnoresInhibit)) return;
  uint32_t fired = 0;
  for (int channel = 0; channel < kChannels; channel++) {
    if (lacks(channel) || (link_.off() & bit(channel) && !readings.softwareTriggerFiresAll)) continue;
    triggers_[channel] = channels_[channel]->forceTrigger();
    fired |= flag(triggers_[channel].tick != kNever, channel);
  }
  if (fired) record(backplane_.now, fired, false);
}

// The tick after the last sample, whose address is that of the oldest.
Tick Board::traceEnd(Tick trigger) const {
  return trigger + std::max<Tick>(1, Tick{postTrigger_} + (generation_ < 3) + backplane_.readings.traceEndOffset);
}

Ticket Board::enter(int channel, int page) {
  return backplane_.truth.add(spec_.slot, channel, [&] {
    const Channel::Trigger& trigger = triggers_[channel];
    const Tick end = traceEnd(trigger.tick);
    const Stretch trace{
        {end - kPageSamples, end}, &channels_[channel]->conditions(), trigger.tick, trigger.sketchHeight};
    return LoggedTrigger{uint8_t(spec_.slot),
                         uint8_t(channel),
                         uint8_t(event_.precision),
                         uint8_t(page),
                         Fate::kKept,
                         event_.seconds,
                         event_.subseconds,
                         trigger.energy,
                         0,
                         &channels_[channel]->input(),
                         trace};
  });
}

void Board::record(Tick tick, uint32_t channels, bool flooded) {
  event_.seconds = seconds_;
  event_.subseconds = static_cast<uint32_t>(tick - backplane_.lastStrobe);
  event_.precision = triggers_[std::countr_zero(channels)].laterHalf;
  event_.channels = channels;
  event_.forEachChannel([&](int channel, uint64_t) {
    Channel::Trigger& trigger = triggers_[channel];
    if (shortLength_) [[unlikely]]
      trigger.energy = (trigger.energy * shortLength_ + 3) >> kShortestShaping;
    TracePages& pages = channels_[channel]->pages();
    const int page = flooded ? pages.triggerWhole(backplane_.now, tick, traceEnd(tick), trigger.sketchHeight)
                             : pages.trigger(tick, traceEnd(tick), trigger.sketchHeight);
    event_.words[channel] = page << 24 | trigger.energy;
    lastEnergies_[channel] = trigger.energy;
    if (spec_.linkLossEvery && ++sentOnLink_ % spec_.linkLossEvery == 0) {
      lostOnLink_++;
      backplane_.truth.settle(enter(channel, page), Fate::kLost);
      channels &= ~bit(channel);
    }
  });
  if (!channels) return;

  event_.channels = channels;
  event_.firstSerial = backplane_.truth.nextSerial();
  event_.forEachChannel([&](int channel, uint64_t) {
    const Ticket ticket = enter(channel, event_.words[channel] >> 24);
    if (!backplane_.inhibited) hitRates_.count(channel, channels_[channel]->pages().piledUp());
    if (mode_ == kHistogram && (fifo_.blocked() || !histograms_.count(channel, triggers_[channel].energy))) {
      backplane_.truth.settle(ticket, Fate::kLost);
    }
  });
  link_.send(tick, channels, patternOutput());
  const bool toSlt = onPixelBus() && (!fifo_.blocked() || backplane_.readings.sltFedPastStoppedFifo);
  if (toSlt) sltFifo_.push(spec_.slot, event_, link_.off(), mode_ == kBipolar ? field(runControl_, 13, 8) : 0);
  fifo_.push(event_, !(toSlt && sltFifo_.sixWords()) && mode_ != kHistogram);
}

// Flood events lie in the past by the post-trigger time, so that their traces are complete when they appear, and
// clear of the second strobe.
Window Board::floodWindow() const {
  return {std::max(floodedTo_, backplane_.lastStrobe + kPageSamples), backplane_.now - traceEnd(0)};
}

void Board::flood(Window window, uint32_t events) {
  if (window.to <= window.from || events == 0) return;
  const double spacing = static_cast<double>(window.to - window.from) / events;
  for (uint32_t i = 0; i < events; i++) {
    const uint32_t ahead = flooding_ >> nextFlooded_ << nextFlooded_;
    const int channel = std::countr_zero(ahead ? ahead : flooding_);
    nextFlooded_ = channel + 1;
    const Tick tick = window.from + static_cast<Tick>(i * spacing);
    triggers_[channel] = channels_[channel]->floodTrigger(tick);
    record(tick, bit(channel), true);
  }
  floodedTo_ = window.to;
}

// At most a quarter of a channel's pages, and clear of the "almost full" flag.
void Board::topUp() {
  const uint32_t level = std::min<uint32_t>(fifo_.depth() * 3 / 4, std::popcount(flooding_) * kPages / 4);
  if (!feedsSlt() && fifo_.fill() < level) flood(floodWindow(), level - fifo_.fill());
}

}  // namespace fltv4::sim
