#pragma once

#include "backplane.h"

// Manual, section 15.
namespace fltv4::sim {

class Interrupts {
 public:
  enum Source { kSyncError = 1, kHitRateOverflow = 2, kSettingsConflict = 3, kDacsLoaded = 4, kRequested = 7 };

  Interrupts(int slot, Backplane& backplane) : slot_(slot), backplane_(backplane) { drive(); }
  uint32_t sources() const { return sources_; }
  uint32_t mask() const { return mask_; }
  bool errorLine() const { return sources_ & ~mask_ & 0x0F; }
  bool actionLine() const { return sources_ & ~mask_ & 0xF0; }

  void raise(Source source) {
    sources_ |= bit(source);
    drive();
  }

  void setMask(uint32_t value) {
    mask_ = value & 0xFF;
    drive();
  }

  uint32_t readRequest() {
    const uint32_t word = slot_ << 24 | sources_;
    if (backplane_.readings.interruptsClearOnRead) clear(0xFF);
    return word;
  }

  void writeRequest(uint32_t value) {
    if (!backplane_.readings.interruptsClearOnRead) clear(value);
  }

 private:
  void clear(uint32_t sources) {
    sources_ &= ~sources;
    drive();
  }

  void drive() {
    backplane_.interrupting = (backplane_.interrupting & ~bit(slot_ - 1)) | flag(errorLine(), slot_ - 1);
    backplane_.latch(errorLine());
  }

  const int slot_;
  Backplane& backplane_;
  uint32_t sources_ = 0, mask_ = 0;
};

}  // namespace fltv4::sim
