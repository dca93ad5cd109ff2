#pragma once

#include <string>
#include <vector>

#include "agenda.h"
#include "truth.h"

namespace fltv4::sim {

// Accesses that no real crate would answer sensibly.
class Violations {
 public:
  static constexpr size_t kKept = 100;
  void begin(uint32_t address, const uint32_t* written) {
    address_ = address;
    written_ = written;
  }
  // Records the access in progress. Returns what a read of it gives.
  uint32_t add(const char* reason);

  std::vector<std::string> texts;
  uint64_t count = 0;

 private:
  uint32_t address_ = 0;
  const uint32_t* written_ = nullptr;
};

// What all boards of a crate share.
struct Backplane {
  explicit Backplane(const Scenario& scenario)
      : readings(scenario.readings),
        recordings(scenario.recordings),
        seed(scenario.seed),
        truth(scenario.triggerLog),
        bench(scenario.portable) {}
  void wakeAt(Tick tick) { nextTimer = std::min(nextTimer, tick); }

  // All samples before `now` have been taken, and all timers up to and including it have run.
  Tick now = 0;
  Tick nextTimer = kNever;
  Tick lastStrobe = 0;
  bool inhibited = false;
  Tick lastRelease = kNever;
  // Bit slot - 1: the board's error interrupt line is active.
  uint32_t interrupting = 0;
  // Bits 18:0 of the SLT's Status.
  uint32_t sltFlags = 0;
  uint32_t pageSelect = 0;

  const Readings readings;
  const std::vector<Recording>& recordings;
  const uint64_t seed;
  Violations violations;
  Truth truth;
  Agenda agenda;
  Workbench bench;
};

}  // namespace fltv4::sim
