#pragma once

#include <chrono>

#include "../device.h"
#include "board.h"
#include "slt.h"

namespace fltv4::sim {

// The software crate. crate.cc keeps its time and faults, and crate_bus.cc decodes accesses (manual, section 17).
class Crate final : public Device {
 public:
  using HostClock = std::chrono::steady_clock;

  explicit Crate(Scenario scenario);

  size_t size() const override { return size_t{1} << 24; }
  uint32_t read(uint32_t address) override;
  void write(uint32_t address, uint32_t value) override;
  void readBlock(uint32_t address, uint32_t* words, size_t count) override;
  void writeBlock(uint32_t address, const uint32_t* words, size_t count) override;
  void readFifo(uint32_t address, uint32_t* words, size_t count) override;

  bool realClock() const { return scenario_.realClock; }
  // Unix time at opening, and the ticks since.
  double startTime() const { return startTime_; }
  Tick elapsed() const { return backplane_.now - firstTick_; }
  // On the real clock, works off for a bounded time what has become due.
  void catchUp();
  // What was left then.
  Tick lag() const { return lag_; }
  // Works towards `elapsed` for at most about `budget`. On the real clock, what it gains on the host is kept.
  void advanceTo(Tick elapsed, HostClock::duration budget);

  // Throws if the slot is empty.
  Board& board(int slot);
  void setFault(const Fault& fault, bool present);
  Backplane& backplane() { return backplane_; }
  const Slt& slt() const { return slt_; }
  bool occupied(int slot) const { return slots_[slot].board != nullptr; }

 private:
  struct Slot {
    const BoardSpec* spec = nullptr;
    BoardFaults faults;
    // Null while the slot is empty, or its board pulled.
    std::unique_ptr<Board> board;
  };
  struct FaultChange {
    Tick tick;
    Fault fault;
    bool present;
  };

  void runTo(Tick target, HostClock::time_point deadline = HostClock::time_point::max()) {
    if (target < backplane_.nextTimer && target <= backplane_.agenda.tick()) {
      backplane_.now = target;
    } else {
      work(target, deadline);
    }
  }
  void work(Tick target, HostClock::time_point deadline);
  void runTimers();
  void strobe();
  void changeFaults();
  void powerUp(Slot& slot, uint32_t seconds);
  Tick hostTick(HostClock::time_point time) const;
  template <typename Visit>
  void forEachBoard(Visit visit) {
    for (Slot& slot : slots_) {
      if (slot.board) visit(*slot.board);
    }
  }

  void spend(uint32_t address, size_t words);
  template <typename Read>
  void delayed(size_t words, Read read);
  uint32_t fetch(uint32_t address);
  uint32_t fetchElsewhere(uint32_t address);
  template <typename Copy>
  void inSlices(uint32_t address, uint32_t* words, size_t count, Copy copy);
  void popSltFifo(uint32_t address, uint32_t* words, size_t count);
  void copyRam(uint32_t address, uint32_t* words, size_t count);
  void floodSltFifo();

  const Scenario scenario_;
  const HostClock::duration readDelay_;
  const double startTime_;
  const Tick firstTick_;
  HostClock::time_point opened_ = HostClock::now();
  // How far advanceTo() has taken the real clock ahead of the host's.
  Tick lead_ = 0, lag_ = 0;
  // What every read gives while the device is gone.
  std::optional<uint32_t> gone_;
  Backplane backplane_;
  Slt slt_;
  // By the five slot bits of an address.
  std::array<Slot, 32> slots_;
  std::vector<FaultChange> faultChanges_;
  const std::shared_ptr<const Shape> testPulseShape_ = std::make_shared<Shape>(kFlatTop);
};

}  // namespace fltv4::sim
