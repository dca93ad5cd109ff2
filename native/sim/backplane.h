#pragma once

#include <string>
#include <vector>

#include "agenda.h"
#include "truth.h"

namespace fltv4::sim {

struct Access {
  uint32_t address = 0;
  // Null for a read.
  const uint32_t* written = nullptr;
};

// Accesses worth a remark, each with its reason.
class Findings {
 public:
  static constexpr size_t kKept = 100;
  explicit Findings(const Access& access) : access_(access) {}
  // Records the access in progress. Returns what a read of it gives.
  uint32_t add(const char* reason);

  std::vector<std::string> texts;
  uint64_t count = 0;

 private:
  const Access& access_;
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
  void latch(uint32_t flags) {
    sltFlags |= flags;
    sltRequests |= field(flags, 15, 0);
  }
  // Answers an access to a register that the firmware lacks.
  uint32_t timeOut() {
    latch(bit(15));
    return readings.absentRegister;
  }

  // All samples before `now` have been taken, and all timers up to and including it have run.
  Tick now = 0;
  Tick nextTimer = kNever;
  Tick lastStrobe = 0;
  bool inhibited = false;
  Tick lastRelease = kNever;
  // Bit slot - 1: the board's error interrupt line is active.
  uint32_t interrupting = 0;
  // Bits 18:0 of the SLT's Status, and its interrupt request.
  uint32_t sltFlags = 0, sltRequests = 0;
  uint32_t pageSelect = 0;

  const Readings readings;
  const std::vector<Recording>& recordings;
  const uint64_t seed;
  Access access;
  // No real crate would answer a violation sensibly. What is tolerated is no better, but ORCA does it.
  Findings violations{access}, tolerated{access};
  Truth truth;
  Agenda agenda;
  Workbench bench;
};

}  // namespace fltv4::sim
