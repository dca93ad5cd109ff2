#pragma once

#include <array>
#include <bit>

#include "backplane.h"

// Manual, section 11.
namespace fltv4::sim {

// When a board triggered, and on which channels.
struct Stamp {
  template <typename Visit>
  void forEachChannel(Visit visit) const {
    uint64_t serial = firstSerial;
    for (uint32_t left = channels; left; left &= left - 1) visit(std::countr_zero(left), serial++);
  }

  uint64_t firstSerial = 0;
  uint32_t channels = 0, seconds = 0, subseconds = 0;
  uint8_t precision = 0;
  uint16_t id = 0;
};

// The triggers of one board in one tick.
struct Event : Stamp {
  // Page 29:24 and energy 19:0. Valid for the channels in the map.
  std::array<uint32_t, kChannels> words{};
};

class EventFifo {
 public:
  EventFifo(int slot, int generation, Backplane& backplane)
      : slot_(slot), generation_(generation), backplane_(backplane) {}
  uint32_t fill() const { return written_ - read_; }
  uint32_t depth() const { return depth_; }
  bool blocked() const { return stopsWhenFull_ && fill() == depth_; }
  // Bits 27:24 of Status.
  uint32_t flags() const;
  uint32_t status(bool faultyPointers) const;

  void configure(uint32_t depth, bool stopsWhenFull);
  void reset();
  // `only`: this FIFO is the event's only way to the user, so that the truth is told of its loss.
  void push(const Event& event, bool only);
  // `number` is 1 to 4.
  uint32_t read(int number, int channel);

  int latchedPage(int channel) const { return latched_.words[channel] >> 24; }

  // Channel hits.
  uint64_t lost = 0;

 private:
  static constexpr uint32_t kDeepest = 512;
  // Small, because the FIFOs of a full crate fill whether they are read or not.
  struct alignas(32) Entry : Stamp {
    // Of the lowest channel.
    uint32_t word = 0;
    bool only = false;
  };
  void settle(const Stamp& stamp, bool only, Fate fate);
  void latch();

  const int slot_, generation_;
  Backplane& backplane_;
  uint32_t depth_ = kDeepest, written_ = 0, read_ = 0;
  uint16_t nextId_ = 0;
  bool stopsWhenFull_ = false, everLatched_ = false;
  // The oldest entry has been latched, and waits for its release.
  bool holding_ = false;
  Event latched_;
  std::array<Entry, kDeepest> entries_;
  // Of the entries with several channels.
  std::array<std::array<uint32_t, kChannels>, kDeepest> words_;
  // Generation 1 keeps energies by page, not by entry.
  std::array<std::array<uint32_t, kPages>, kChannels> energies_{};
};

}  // namespace fltv4::sim
