#pragma once

#include <array>

#include "slt_fifo.h"

namespace fltv4::sim {

// The SLT. slt.cc has the crate's clock, inhibit, counters and test pulser, and slt_registers.cc the address map.
class Slt {
 public:
  static constexpr uint32_t kFirstAddress = 21 << 19, kFirstRevision = 0x3010003, kRecentRevision = 0x3010004;
  static constexpr uint32_t kPageSelect = 0xB80008, kFifoFill = 0xE00000;
  static constexpr uint32_t kFifoData = 0xD00000, kFifoWindow = 4 * 0x10000;

  Slt(const SltSpec& spec, uint32_t revision, uint32_t seconds, Backplane& backplane);
  bool hasFifo() const { return project() == kKatrin && revision_ >= kFirstRevision; }
  bool isFifoData(uint32_t address) const { return address - kFifoData < kFifoWindow && hasFifo(); }
  bool shapesTestPulses() const { return control_ & bit(13); }
  uint32_t seconds() const { return seconds_; }
  uint32_t read(uint32_t address);
  // Returns whether the write resets the boards.
  bool write(uint32_t address, uint32_t value);
  // Of the kinds from kPixelBusError on.
  void setFault(const Fault& fault, bool present);

  // Begins a second, and sets the backplane's inhibit for it. Returns false if the strobe fails to come.
  bool strobe();
  Tick nextTestPulse() const { return nextTestPulse_; }
  // Takes the pulse that is due, and returns its height.
  float takeTestPulse();

  SltFifo fifo;

 private:
  // The SLT counts in 100 ns.
  static constexpr Tick kTicksPerCount = 2;
  enum Project : uint32_t { kKatrin = 0, kAuger = 1 };
  uint32_t project() const { return revision_ >> 28; }
  bool hasLostCounter() const { return project() == kKatrin && revision_ >= kRecentRevision && spec_.lostCounter; }

  void reset();
  void command(uint32_t value);
  void setControl(uint32_t value);
  void takeInhibit();
  void latchLasting();
  void updateCounters();

  uint32_t readCounter(uint32_t index);
  uint32_t readId(bool high) const;
  uint32_t readWithoutFifo(uint32_t address);
  void writeFifoControl(uint32_t value);
  uint32_t* testPulseWord(uint32_t address);

  const SltSpec& spec_;
  Backplane& backplane_;
  const uint32_t revision_;
  uint32_t control_ = 0, interruptMask_ = 0;
  // One bit a source, of which 0 is the software's: those that ask for the inhibit, and what Status shows of them.
  uint32_t inhibitRequests_ = 0, inhibitSources_ = 0;
  // The faults that last: bits of Status, and one bit a slot.
  uint32_t errors_ = 0, pixelBusErrors_ = 0;
  bool externalStrobeMissing_ = false;
  uint32_t seconds_, secondSet_ = 0, latchedSeconds_ = 0;
  bool settingSeconds_ = false;
  Tick latchedUntil_ = 0;
  bool counting_ = false;
  Tick runTicks_ = 0, deadTicks_ = 0, countedTo_ = 0, fifoDeadTicks_ = 0;
  std::array<uint32_t, 128> timing_{};
  std::array<uint32_t, 512> shape_{};
  size_t timingIndex_ = 0;
  Tick nextTestPulse_ = kNever;
  // The word of Auger's ADC buffer that lies where KATRIN's SLT has its FIFO control.
  std::optional<uint32_t> overwrittenSample_;
};

}  // namespace fltv4::sim
