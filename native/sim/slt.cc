#include "slt.h"

#include <utility>

namespace fltv4::sim {
namespace {

enum SltAddress : uint32_t {
  kSltControl = 0xA80000,
  kSltStatus = 0xA80004,
  kSltCommand = 0xA80008,
  kInterruptRequest = 0xA8000C,
  kInterruptMask = 0xA80010,
  kRevision = 0xA80020,
  kPixelBusEnable = 0xA80028,
  kCounters = 0xA80080,
  kSecondSet = 0xB00000,
  kSeconds = 0xB00004,
  kSubseconds = 0xB00008,
  kTiming = 0xC80000,
  kShape = 0xC81000,
  kFifoControl = 0xE00010,
};

constexpr uint32_t kSoftwareInhibit = bit(6);
// The SLT counts in 100 ns.
constexpr Tick kTicksPerCount = 2;

}  // namespace

Slt::Slt(uint32_t revision, size_t fifoEvents, uint32_t seconds, Backplane& backplane)
    : fifo(fifoEvents, backplane), backplane_(backplane), revision_(revision), seconds_(seconds) {
  reset();
  backplane.inhibited = softwareInhibit_;
}

void Slt::reset() {
  softwareInhibit_ = !backplane_.readings.powerUpZeros;
  setControl(softwareInhibit_ ? kSoftwareInhibit : 0);
  fifo.clear();
  updateCounters();
  interruptMask_ = fifo.boards = backplane_.sltFlags = backplane_.pageSelect = 0;
  runTicks_ = deadTicks_ = fifo.lost = 0;
  counting_ = false;
  nextTestPulse_ = kNever;
}

uint32_t* Slt::testPulseWord(uint32_t address) {
  if (address - kTiming < sizeof timing_) return &timing_[(address - kTiming) / 4];
  return address - kShape < sizeof shape_ ? &shape_[(address - kShape) / 4] : nullptr;
}

uint32_t Slt::read(uint32_t address) {
  const Tick now = backplane_.now;
  backplane_.sltFlags |= backplane_.interrupting != 0;
  // clang-format off
  switch (address) {
    case kSltControl: return control_;
    case kSltStatus: return backplane_.sltFlags | flag(backplane_.inhibited, 23);
    case kSltCommand: return backplane_.violations.add("a write-only register");
    case kInterruptRequest: return field(backplane_.sltFlags, 15, 0);
    case kInterruptMask: return interruptMask_;
    case kRevision: return revision_;
    case kPixelBusEnable: return fifo.boards;
    case kSecondSet: return secondSet_;
    case kSeconds: return now < std::exchange(latchedUntil_, 0) ? latchedSeconds_ : seconds_;
    case kPageSelect: return backplane_.pageSelect;
  }
  // clang-format on
  if (address == kSubseconds) {
    latchedSeconds_ = seconds_;
    if (!backplane_.readings.secondsUnlatched) latchedUntil_ = now + 1000 * kMicrosecond;
    const auto ticks = static_cast<uint32_t>(now - backplane_.lastStrobe);
    return ticks / 2000 << 11 | ticks % 2000;
  }
  if (address - kCounters < 32) return readCounter((address - kCounters) / 4);
  if (const uint32_t* word = testPulseWord(address)) return *word;
  if (hasFifo() && address == kFifoFill) return fifo.fill();
  if (hasFifo() && address == kFifoControl) return 0;
  if (!isFifoData(address)) return backplane_.violations.add("this SLT has no such register");
  uint32_t word;
  fifo.pop(&word, 1);
  return word;
}

bool Slt::write(uint32_t address, uint32_t value) {
  // clang-format off
  switch (address) {
    case kSltControl: setControl(value); return false;
    case kSltStatus: backplane_.sltFlags &= ~value; return false;
    case kSltCommand: command(value); return value & bit(6);
    case kInterruptRequest: backplane_.sltFlags &= ~field(value, 15, 0); return false;
    case kInterruptMask: interruptMask_ = field(value, 15, 0); return false;
    case kPixelBusEnable: fifo.boards = field(value, kSlots - 1, 0); return false;
    case kSecondSet: secondSet_ = value; settingSeconds_ = true; return false;
    case kPageSelect: backplane_.pageSelect = field(value, 8, 0); return false;
  }
  // clang-format on
  if (uint32_t* word = testPulseWord(address)) {
    *word = value;
  } else if (address != kFifoControl || !hasFifo()) {
    backplane_.violations.add("this SLT has no such register, or it is read-only");
  } else if ((value & 0xC) == 0xC) {
    fifo.running ? void(backplane_.violations.add("the event FIFO cannot be emptied while the run bit is on"))
                 : fifo.clear();
  }
  return false;
}

void Slt::setControl(uint32_t value) {
  control_ = value;
  fifo.running = hasFifo() && value & bit(14);
}

void Slt::command(uint32_t value) {
  if (field(value, 1, 0) == 3 || field(value, 10, 9) == 3) backplane_.violations.add("two opposite commands at once");
  updateCounters();
  if (value & bit(5)) reset();
  if (field(value, 1, 0)) softwareInhibit_ = value & bit(0);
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

void Slt::strobe() {
  updateCounters();
  seconds_ = std::exchange(settingSeconds_, false) ? secondSet_ : seconds_ + 1;
  backplane_.inhibited = softwareInhibit_ && control_ & kSoftwareInhibit;
}

void Slt::updateCounters() {
  const Tick passed = backplane_.now - std::exchange(countedTo_, backplane_.now);
  const Tick refusing = fifo.deadTicks() - std::exchange(fifoDeadTicks_, fifo.deadTicks());
  if (!counting_ || (backplane_.inhibited && !backplane_.readings.countersRunWhileInhibited)) return;
  runTicks_ += passed;
  deadTicks_ += backplane_.inhibited ? passed : refusing;
}

uint32_t Slt::readCounter(uint32_t index) {
  updateCounters();
  const uint64_t counters[] = {0, uint64_t(deadTicks_ / kTicksPerCount), uint64_t(runTicks_ / kTicksPerCount),
                               fifo.lost};
  return static_cast<uint32_t>(counters[index / 2] >> (index % 2 == 0 ? 32 : 0));
}

}  // namespace fltv4::sim
