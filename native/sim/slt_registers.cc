#include <utility>

#include "slt.h"

namespace fltv4::sim {
namespace {

enum SltAddress : uint32_t {
  kSltControl = 0xA80000,
  kSltStatus = 0xA80004,
  kSltCommand = 0xA80008,
  kInterruptRequest = 0xA8000C,
  kInterruptMask = 0xA80010,
  kRevision = 0xA80020,
  kPixelBusErrors = 0xA80024,
  kPixelBusEnable = 0xA80028,
  kCounters = 0xA80080,
  kRunTimeLow = 0xA80094,
  kSecondSet = 0xB00000,
  kSeconds = 0xB00004,
  kSubseconds = 0xB00008,
  kSltId = 0xC00008,
  kTiming = 0xC80000,
  kShape = 0xC81000,
  kAugerId = 0xD00008,
  kFifoControl = 0xE00010,
};

constexpr char kOtherProject[] = "the SLT is another project's, and has another register map";
constexpr char kNoFifo[] = "this SLT has no event FIFO";
// Two samples at mid-scale, which look like a fill to whoever takes them for one.
constexpr uint32_t kAugerSamples = 0x08000800;

}  // namespace

uint32_t* Slt::testPulseWord(uint32_t address) {
  if (address - kTiming < sizeof timing_) return &timing_[(address - kTiming) / 4];
  return address - kShape < sizeof shape_ ? &shape_[(address - kShape) / 4] : nullptr;
}

uint32_t Slt::read(uint32_t address) {
  if (project() > kAuger && address != kRevision) return backplane_.violations.add(kOtherProject);
  const Tick now = backplane_.now;
  latchLasting();
  // clang-format off
  switch (address) {
    case kSltControl: return control_;
    case kSltStatus: return backplane_.sltFlags | flag(backplane_.inhibited, 23) | inhibitSources_ << 24;
    case kSltCommand: return backplane_.violations.add("a write-only register");
    case kInterruptRequest: return std::exchange(backplane_.sltRequests, 0);
    case kInterruptMask: return interruptMask_;
    case kRevision: return revision_;
    case kPixelBusErrors: return pixelBusErrors_;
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
  if (address - (project() == kAuger ? kAugerId : kSltId) < 8) return readId(address % 8 != 0);
  if (!hasFifo()) return readWithoutFifo(address);
  if (address == kFifoFill) return fifo.fill();
  if (address == kFifoControl) return 0;
  if (!isFifoData(address)) return backplane_.violations.add("this SLT has no such register");
  uint32_t word;
  fifo.pop(&word, 1);
  return word;
}

uint32_t Slt::readCounter(uint32_t index) {
  if (index / 2 == 3 && !hasLostCounter()) {
    // From KATRIN's recent revision on, only a probe can tell.
    if (!hasFifo() || !fifo.sixWords()) backplane_.tolerated.add("this SLT has no lost-event counter");
    return backplane_.timeOut();
  }
  updateCounters();
  const uint64_t counters[] = {0, uint64_t(deadTicks_ / kTicksPerCount), uint64_t(runTicks_ / kTicksPerCount),
                               fifo.lost};
  return static_cast<uint32_t>(counters[index / 2] >> (index % 2 == 0 ? 32 : 0));
}

uint32_t Slt::readId(bool high) const {
  const uint64_t id = spec_.id.value_or(derive(backplane_.seed, 0) >> 16 | 0x800080000000);
  return high ? bit(31) | static_cast<uint32_t>(id >> 32) : static_cast<uint32_t>(id);
}

// What is left where KATRIN's SLT has its id and its FIFO.
uint32_t Slt::readWithoutFifo(uint32_t address) {
  if (address - kSltId < 8) return backplane_.tolerated.add("Auger's SLT has its id elsewhere");
  if (address != kFifoFill && address != kFifoControl) {
    return backplane_.violations.add(address - kFifoData < kFifoWindow ? kNoFifo : "this SLT has no such register");
  }
  backplane_.tolerated.add(kNoFifo);
  if (project() != kAuger) return backplane_.timeOut();
  return address == kFifoControl ? overwrittenSample_.value_or(kAugerSamples) : kAugerSamples;
}

bool Slt::write(uint32_t address, uint32_t value) {
  if (project() > kAuger) return backplane_.violations.add(kOtherProject);
  // clang-format off
  switch (address) {
    case kSltControl: setControl(value); return false;
    case kSltStatus: backplane_.sltFlags &= ~value; return false;
    case kSltCommand: command(value); return value & bit(6);
    case kInterruptRequest: backplane_.sltRequests &= ~value; return false;
    case kInterruptMask: interruptMask_ = field(value, 15, 0); return false;
    case kPixelBusEnable: fifo.boards = field(value, kSlots - 1, 0); return false;
    case kSecondSet: secondSet_ = value; settingSeconds_ = true; return false;
    case kPageSelect: backplane_.pageSelect = field(value, 8, 0); return false;
    case kFifoControl: writeFifoControl(value); return false;
  }
  // clang-format on
  if (uint32_t* word = testPulseWord(address)) {
    *word = value;
  } else if (address == kRunTimeLow && value == 0) {
    updateCounters();
    runTicks_ = 0;
  } else {
    backplane_.violations.add("this SLT has no such register, or it is read-only");
  }
  return false;
}

void Slt::writeFifoControl(uint32_t value) {
  if (!hasFifo()) {
    (value == 0xC ? backplane_.tolerated : backplane_.violations).add(kNoFifo);
    project() == kAuger ? void(overwrittenSample_ = value) : void(backplane_.timeOut());
  } else if ((value & 0xC) == 0xC) {
    fifo.running() ? void(backplane_.violations.add("the event FIFO cannot be emptied while the run bit is on"))
                   : fifo.clear(false);
  }
}

}  // namespace fltv4::sim
