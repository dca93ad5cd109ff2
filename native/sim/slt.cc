#include "slt.h"

#include <utility>

namespace fltv4::sim {
namespace {

constexpr uint32_t kSoftwareInhibit = bit(6), kExternalStrobe = bit(10);
constexpr uint32_t kPixelBusFlag = bit(2), kPpsFlag = bit(3), kGpsFlag = bit(8);

void assign(uint32_t& word, uint32_t bits, bool set) { word = set ? word | bits : word & ~bits; }

}  // namespace

Slt::Slt(const SltSpec& spec, uint32_t revision, uint32_t seconds, Backplane& backplane)
    : fifo(spec.fifoEvents, revision == kFirstRevision ? SltFifo::kFirstEventWords : SltFifo::kEventWords, backplane),
      spec_(spec),
      backplane_(backplane),
      revision_(revision),
      seconds_(seconds) {
  reset();
  setControl(spec.control.value_or(control_));
  backplane.latch(spec.latched);
  takeInhibit();
}

void Slt::reset() {
  const bool inhibiting = !backplane_.readings.powerUpZeros;
  assign(inhibitRequests_, 1, inhibiting);
  setControl(inhibiting ? kSoftwareInhibit : 0);
  fifo.clear(true);
  updateCounters();
  interruptMask_ = fifo.boards = backplane_.sltFlags = backplane_.sltRequests = backplane_.pageSelect = 0;
  runTicks_ = deadTicks_ = fifo.lost = 0;
  counting_ = false;
  nextTestPulse_ = kNever;
}

void Slt::setFault(const Fault& fault, bool present) {
  if (fault.kind == Fault::kPixelBusError) assign(pixelBusErrors_, bit(fault.slot - 1), present);
  if (fault.kind == Fault::kSltError) errors_ = present ? errors_ | bit(fault.bit) : 0;
  if (fault.kind == Fault::kNoExternalStrobe) externalStrobeMissing_ = present;
  if (fault.kind == Fault::kExternalInhibit) {
    assign(inhibitRequests_, fault.source || present ? bit(fault.source.value_or(1)) : 0b1110, present);
  }
  latchLasting();
}

// A flag whose cause is still there is set again as soon as it is cleared.
void Slt::latchLasting() {
  backplane_.latch(errors_ | (backplane_.interrupting != 0) | (pixelBusErrors_ ? kPixelBusFlag : 0));
}

void Slt::setControl(uint32_t value) {
  control_ = value;
  fifo.run(hasFifo() && value & bit(14));
}

void Slt::command(uint32_t value) {
  if (field(value, 1, 0) == 3 || field(value, 10, 9) == 3) backplane_.violations.add("two opposite commands at once");
  updateCounters();
  if (value & bit(5)) reset();
  if (field(value, 1, 0)) assign(inhibitRequests_, 1, value & bit(0));
  if (value & bit(8)) runTicks_ = deadTicks_ = fifo.lost = 0;
  if (field(value, 10, 9)) counting_ = value & bit(9);
  if (value & bit(3) && field(control_, 12, 11) == 1) {
    const bool skips = backplane_.readings.testPulsesSkipWordZero;
    timingIndex_ = skips;
    nextTestPulse_ = skips && timing_[0] == 0 ? kNever : backplane_.now + 1 + (skips ? timing_[0] * kTicksPerCount : 0);
    backplane_.wakeAt(nextTestPulse_);
  }
}

float Slt::takeTestPulse() {
  const Tick wait = timingIndex_ < timing_.size() ? timing_[timingIndex_++] * kTicksPerCount : 0;
  nextTestPulse_ = wait > 0 ? backplane_.now + wait : kNever;
  return static_cast<float>(field(shape_[0], 11, 0));
}

bool Slt::strobe() {
  if (externalStrobeMissing_ && control_ & kExternalStrobe) {
    backplane_.latch(kPpsFlag | kGpsFlag);
    if (!backplane_.readings.strobeFallsBack) return false;
  }
  updateCounters();
  seconds_ = std::exchange(settingSeconds_, false) ? secondSet_ : seconds_ + 1;
  takeInhibit();
  return true;
}

void Slt::takeInhibit() {
  const uint32_t holding = inhibitRequests_ & field(control_, 9, 6);
  backplane_.inhibited = holding != 0;
  inhibitSources_ = backplane_.readings.disabledInhibitsShow ? inhibitRequests_ : holding;
}

void Slt::updateCounters() {
  const Tick passed = backplane_.now - std::exchange(countedTo_, backplane_.now);
  const Tick refusing = fifo.deadTicks() - std::exchange(fifoDeadTicks_, fifo.deadTicks());
  if (!counting_ || (backplane_.inhibited && !backplane_.readings.countersRunWhileInhibited)) return;
  runTicks_ += passed;
  deadTicks_ += backplane_.inhibited ? passed : refusing;
}

}  // namespace fltv4::sim
