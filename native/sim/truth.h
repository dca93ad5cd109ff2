#pragma once

#include <array>
#include <deque>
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

struct SecondTally {
  uint32_t second, made;
  uint8_t slot, channel;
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

  // Notes what each channel has made since the last call, which costs a trigger nothing.
  void endSecond(uint32_t second) {
    forEachFresh(second, [&](SecondTally tally) {
      seconds_.push_back(tally);
      noted_[tally.slot - 1][tally.channel] += tally.made;
    });
    notedSerial_ = nextSerial_;
    // Whole seconds go, so that those that stay are right.
    while (seconds_.size() > kSecondTallies) {
      const uint32_t oldest = seconds_.front().second;
      while (!seconds_.empty() && seconds_.front().second == oldest) seconds_.pop_front();
    }
  }

  // The seconds that have ended, and the present one so far.
  template <typename Visit>
  void forEachSecond(uint32_t present, Visit visit) const {
    for (const SecondTally& tally : seconds_) visit(tally);
    forEachFresh(present, visit);
  }

  void reset() {
    tallies_ = {};
    noted_ = {};
    seconds_.clear();
    log_.clear();
    sealed_ = 0;
    firstSerial_ = nextSerial_;
  }

 private:
  static constexpr size_t kSecondTallies = 1'000'000;

  template <typename Visit>
  void forEachFresh(uint32_t second, Visit visit) const {
    if (notedSerial_ == nextSerial_) return;
    for (uint8_t slot = 1; slot <= kSlots; slot++) {
      for (uint8_t channel = 0; channel < kChannels; channel++) {
        const auto made = static_cast<uint32_t>(tally(slot, channel).made - noted_[slot - 1][channel]);
        if (made > 0) visit(SecondTally{second, made, slot, channel});
      }
    }
  }

  std::array<std::array<uint64_t, kChannels>, kSlots> noted_{};
  std::deque<SecondTally> seconds_;
  std::array<std::array<Tally, kChannels>, kSlots> tallies_{};
  std::vector<LoggedTrigger> log_;
  size_t logLimit_, sealed_ = 0;
  uint64_t firstSerial_ = 0, nextSerial_ = 0, notedSerial_ = 0;
};

}  // namespace fltv4::sim
