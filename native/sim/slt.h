#pragma once

#include <array>

#include "slt_fifo.h"

namespace fltv4::sim {

// The SLT: the crate's clock, inhibit, counters and test pulser.
class Slt {
 public:
  static constexpr uint32_t kFirstAddress = 21 << 19, kFifoRevision = 0x3010004;
  static constexpr uint32_t kPageSelect = 0xB80008, kFifoFill = 0xE00000;
  static constexpr uint32_t kFifoData = 0xD00000, kFifoWindow = 4 * 0x10000;

  Slt(uint32_t revision, size_t fifoEvents, uint32_t seconds, Backplane& backplane);
  bool hasFifo() const { return field(revision_, 27, 0) >= kFifoRevision; }
  bool isFifoData(uint32_t address) const { return address - kFifoData < kFifoWindow && hasFifo(); }
  bool shapesTestPulses() const { return control_ & bit(13); }
  uint32_t read(uint32_t address);
  // Returns whether the write resets the boards.
  bool write(uint32_t address, uint32_t value);

  // Begins a second, and sets the backplane's inhibit for it.
  void strobe();
  Tick nextTestPulse() const { return nextTestPulse_; }
  // Takes the pulse that is due, and returns its height.
  float takeTestPulse();

  SltFifo fifo;

 private:
  void reset();
  void command(uint32_t value);
  void setControl(uint32_t value);
  void updateCounters();
  uint32_t readCounter(uint32_t index);
  uint32_t* testPulseWord(uint32_t address);

  Backplane& backplane_;
  const uint32_t revision_;
  uint32_t control_ = 0, interruptMask_ = 0;
  bool softwareInhibit_ = false;
  uint32_t seconds_, secondSet_ = 0, latchedSeconds_ = 0;
  bool settingSeconds_ = false;
  Tick latchedUntil_ = 0;
  bool counting_ = false;
  Tick runTicks_ = 0, deadTicks_ = 0, countedTo_ = 0, fifoDeadTicks_ = 0;
  std::array<uint32_t, 128> timing_{};
  std::array<uint32_t, 512> shape_{};
  size_t timingIndex_ = 0;
  Tick nextTestPulse_ = kNever;
};

}  // namespace fltv4::sim
