#pragma once

#include <array>
#include <vector>

#include "input.h"

namespace fltv4::sim {

enum class Fate : uint8_t { kKept, kLost, kDiscarded };

struct Tally {
  uint64_t made = 0, lost = 0, discarded = 0;
};

struct LoggedTrigger {
  uint8_t slot, channel, precision, page;
  Fate fate;
  uint32_t seconds, subseconds, energy;
  // FNV-1a over the values of the whole trace. Valid once the log is sealed.
  uint32_t checksum;
  Input* input;
  Stretch trace;
};

// Names a trigger from its making to its end.
struct Ticket {
  uint64_t serial;
  int slot, channel;
};

// Every trigger that the crate made, and what became of it, whatever the registers say.
class Truth {
 public:
  explicit Truth(size_t logLimit) : logLimit_(logLimit) {}
  const Tally& tally(int slot, int channel) const { return tallies_[slot - 1][channel]; }
  uint64_t nextSerial() const { return nextSerial_; }
  uint64_t unlogged() const { return nextSerial_ - firstSerial_ - log_.size(); }

  // `describe` is called only while the log has room.
  template <typename Describe>
  Ticket add(int slot, int channel, Describe describe) {
    tallies_[slot - 1][channel].made++;
    if (log_.size() < logLimit_) [[unlikely]]
      log_.push_back(describe());
    return {nextSerial_++, slot, channel};
  }

  void settle(Ticket ticket, Fate fate) {
    if (ticket.serial < firstSerial_) return;
    Tally& tally = tallies_[ticket.slot - 1][ticket.channel];
    (fate == Fate::kLost ? tally.lost : tally.discarded)++;
    if (ticket.serial - firstSerial_ < log_.size()) log_[ticket.serial - firstSerial_].fate = fate;
  }

  // Works out the checksums, after which the log no longer refers to any input.
  const std::vector<LoggedTrigger>& seal() {
    for (std::array<uint16_t, kPageSamples> samples; sealed_ < log_.size(); sealed_++) {
      LoggedTrigger& trigger = log_[sealed_];
      trigger.input->paint(trigger.trace, trigger.trace.from, kPageSamples, 0, samples.data());
      trigger.checksum = 0x811C9DC5;
      for (const uint16_t sample : samples) trigger.checksum = (trigger.checksum ^ sample) * 0x01000193;
    }
    return log_;
  }

  void reset() {
    tallies_ = {};
    log_.clear();
    sealed_ = 0;
    firstSerial_ = nextSerial_;
  }

 private:
  std::array<std::array<Tally, kChannels>, kSlots> tallies_{};
  std::vector<LoggedTrigger> log_;
  size_t logLimit_, sealed_ = 0;
  uint64_t firstSerial_ = 0, nextSerial_ = 0;
};

}  // namespace fltv4::sim
