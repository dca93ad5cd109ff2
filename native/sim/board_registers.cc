// Manual, sections 16 and 18.
#include <cstring>

#include "board.h"

namespace fltv4::sim {
namespace {

enum Offset : uint32_t {
  kStatus = 0x0000,
  kControl = 0x0004,
  kCommand = 0x0008,
  kIdLow = 0x0014,
  kIdHigh = 0x0018,
  kIntMask = 0x001C,
  kIntRequest = 0x0020,
  kHitRateEnable = 0x0024,
  kFifoStatus = 0x002C,
  kPixelLow = 0x0030,
  kPixelHigh = 0x0034,
  kRunControl = 0x0038,
  kHistogramSettings = 0x003C,
  kAccessTest = 0x0040,
  kSecTimer = 0x0044,
  kHitRateControl = 0x0048,
  kHistogramPeriod = 0x004C,
  kHistogramElapsed = 0x0050,
  kHistogramCycles = 0x0054,
  kPostTrigger = 0x0058,
  kEnergyOffset = 0x005C,
  kLostInFifo = 0x0060,
  kLostOnLink = 0x0068,
  kExtrasEnd = 0x0070,
  kAdc = 0x0400,
  kOffset = 0x1000,
  kGain = 0x1004,
  kHitRate = 0x1100,
  kTestPattern = 0x1400,
  kPeripheralStatus = 0x2000,
  kPageNumber = 0x200C,
  kEnergy = 0x2040,
  kLastFirst = 0x2044,
  kThreshold = 0x2080,
};

constexpr uint32_t kAllChannels = 31;
constexpr Tick kAdcBusy = 4 * kMicrosecond;
constexpr char kUnreadable[] = "no register can be read there";
constexpr char kUnwritable[] = "no register can be written there";
constexpr char kLacking[] = "this firmware lacks the register";
constexpr char kForeign[] = "the board's firmware is not KATRIN's, and has another register map";

bool isAdc(uint32_t offset) { return offset - kAdc < 4 * 256; }
bool isExtra(uint32_t offset) { return offset >= kEnergyOffset && offset < kExtrasEnd; }
bool isPattern(uint32_t offset) { return offset - kTestPattern < 4 * TestPattern::kWords; }
bool isOfChannel(uint32_t offset) { return offset == kGain || offset == kHitRate || offset >= kPeripheralStatus; }

}  // namespace

uint32_t Board::read(uint32_t channel, uint32_t offset) {
  Findings& violations = backplane_.violations;
  if (channel >= kChannels) return violations.add(channel == kAllChannels ? "a broadcast is read" : "no such channel");
  if (!spec_.katrin() && (offset < kVersion || offset > kIdHigh)) return violations.add(kForeign);
  if (offset - kFifoWords < 16) return readEventWord(channel, offset);
  if (isOfChannel(offset)) return readOfChannel(channel, offset);
  if (isAdc(offset)) {
    const AdcChip* chip = beginAdcAccess(channel);
    return chip ? chip->read((offset - kAdc) / 4) : 0;
  }
  return channel == 0 ? readCommon(offset) : violations.add(kUnreadable);
}

uint32_t Board::readEventWord(uint32_t channel, uint32_t offset) {
  if (offset == kFifoWords && fifo_.fill() == 0 && !faults_.has(Fault::kFaultyFifoPointers)) {
    backplane_.violations.add("the event FIFO is empty");
  }
  return fifo_.read((offset - kFifoWords) / 4 + 1, channel);
}

uint32_t Board::readCommon(uint32_t offset) {
  if (offset == kFifoStatus) {
    if (flooding_) topUp();
    return fifo_.status(faults_.has(Fault::kFaultyFifoPointers));
  }
  const uint64_t id = spec_.id.value_or(scramble(key_) >> 16 | 0x800080000000);
  const uint32_t idFlags = flag(!faults_.has(Fault::kBoardIdError), 31) | spec_.slot << 24;
  // clang-format off
  switch (offset) {
    case kStatus: return status();
    case kControl: return control_;
    case kVersion: return spec_.version;
    case kChannelVersion: return spec_.channelVersion;
    case kIdLow: return static_cast<uint32_t>(id);
    case kIdHigh: return idFlags | static_cast<uint32_t>(id >> 32);
    case kIntMask: return interrupts_.mask();
    case kIntRequest: return interrupts_.readRequest();
    case kHitRateEnable: return hitRates_.enabled;
    case kPixelLow: return link_.low;
    case kPixelHigh: return link_.high;
    case kRunControl: return runControl_;
    case kHistogramSettings: return histograms_.settings();
    case kAccessTest: return accessTest_;
    case kSecTimer: return seconds_;
    case kHitRateControl: return hitRates_.control();
    case kHistogramPeriod: return histograms_.period;
    case kHistogramElapsed: return histograms_.elapsed();
    case kHistogramCycles: return field(histograms_.cycles(), backplane_.readings.histogramCyclesWrap ? 5 : 31, 0);
    case kPostTrigger: return postTrigger_;
    case kOffset: return dacs_.staged.offset;
  }
  // clang-format on
  if (isPattern(offset)) return pattern_.read((offset - kTestPattern) / 4);
  return isExtra(offset) ? readExtra(offset) : backplane_.violations.add(kUnreadable);
}

uint32_t Board::readOfChannel(int channel, uint32_t offset) {
  if (offset >= kRam) {
    uint32_t word;
    std::memcpy(&word, static_cast<const char*>(ramWindow(channel)) + (offset - kRam), sizeof word);
    return word;
  }
  // Channels 4 and 20 are the documented addresses of B and C, however the board is wired.
  const int fpga = channel == 0 ? 0 : channel == 4 ? 1 : channel == 20 ? 2 : spec_.wiring[channel] / 8;
  // clang-format off
  switch (offset) {
    case kGain: return dacs_.staged.gains[channel];
    case kHitRate: return hitRates_.word(channel);
    case kPeripheralStatus: return peripheralStatus(fpga);
    case kPageNumber: return channels_[channel]->pages().current(backplane_.now);
    case kEnergy: return lastEnergies_[channel];
    case kLastFirst: return histograms_.lastFirst(channel);
    case kThreshold: return thresholds_[channel];
    default: return backplane_.violations.add(kUnreadable);
  }
  // clang-format on
}

uint32_t Board::readExtra(uint32_t offset) {
  if (!spec_.hasExtras()) {
    // On generation 3 only a probe can tell.
    if (generation_ < 3) backplane_.tolerated.add(kLacking);
    return backplane_.timeOut();
  }
  if (offset == kEnergyOffset) return energyOffset_;
  return static_cast<uint32_t>((offset < kLostOnLink ? fifo_.lost : lostOnLink_) >> (offset % 8 == 0 ? 0 : 32));
}

const void* Board::ramWindow(int channel) {
  const bool chosen = backplane_.pageSelect & bit(8);
  int page = field(backplane_.pageSelect, 5, 0);
  if (!chosen) page = ramHoldsHistograms_ ? 0 : fifo_.latchedPage(channel);
  if (ramHoldsHistograms_ && page < 4) {
    const bool finishedFirst = !chosen || backplane_.readings.histogramsAtPageZero.value_or(!spec_.hasExtras());
    return histograms_.half(channel, finishedFirst ? page ^ 2 * (1 - histograms_.page()) : page);
  }
  return channels_[channel]->pages().read(backplane_.now, page);
}

uint32_t Board::status() const {
  constexpr uint32_t kKatrinAnalogBoard = 1;
  const uint32_t fitted = faults_.has(Fault::kAnalogMismatch) ? 0 : kKatrinAnalogBoard;
  return flag(faults_.has(Fault::kPowerFail), 0) | flag(faults_.has(Fault::kPllUnlocked), 1) | kKatrinAnalogBoard << 4 |
         fitted << 6 | flag(busy(), 8) | interrupts_.sources() << 16 | fifo_.flags() | histograms_.page() << 28 |
         flag(histograms_.cleared(), 29) | flag(interrupts_.errorLine() || interrupts_.actionLine(), 31);
}

uint32_t Board::peripheralStatus(int fpga) const {
  uint32_t filled = 0;
  for (int channel = 0; channel < kChannels; channel++) {
    if (spec_.wiring[channel] / 8 == fpga) filled |= flag(histograms_.filled(channel), spec_.wiring[channel] % 8);
  }
  return field(control_, 17, 16) | flag(filterError(), 2) | histograms_.page() << 4 | flag(histograms_.cleared(), 5) |
         flag(faults_.has(Fault::kPllUnlocked), 8) | flag(faults_.has(Fault::kRamError), 11) | filled << 12 |
         fpga << 28;
}

AdcChip* Board::beginAdcAccess(uint32_t channel) {
  if (channel != 0 && channel != 4 && channel != 20) {
    backplane_.violations.add("no ADC answers at this channel's address");
  } else if (backplane_.now < adcBusyUntil_ || faults_.has(Fault::kStuckBusy)) {
    backplane_.violations.add("an ADC is accessed while the board is busy");
  } else {
    return &adcs_[channel == 20 ? 2 : channel / 4];
  }
  return nullptr;
}

void Board::write(uint32_t channel, uint32_t offset, uint32_t value) {
  Findings& violations = backplane_.violations;
  if (!spec_.katrin()) {
    violations.add(kForeign);
  } else if (isAdc(offset)) {
    AdcChip* chip = beginAdcAccess(channel);
    if (!chip) return;
    if (const char* reason = chip->write((offset - kAdc) / 4, static_cast<uint8_t>(value))) violations.add(reason);
    adcBusyUntil_ = backplane_.now + kAdcBusy;
    busyUntil_ = std::max(busyUntil_, adcBusyUntil_);
    refresh();
  } else if (offset != kGain && offset != kThreshold) {
    channel == 0 ? writeCommon(offset, value) : void(violations.add(kUnwritable));
  } else if (channel == kAllChannels) {
    for (int each = 0; each < kChannels; each++) writeOfChannel(each, offset, value);
  } else {
    channel < kChannels ? writeOfChannel(channel, offset, value) : void(violations.add("no such channel"));
  }
}

void Board::writeCommon(uint32_t offset, uint32_t value) {
  // clang-format off
  switch (offset) {
    case kControl: return setControl(value);
    case kCommand: return command(value);
    case kIntMask: return interrupts_.setMask(value);
    case kIntRequest: return interrupts_.writeRequest(value);
    case kHitRateEnable: hitRates_.enabled = field(value, 23, 0); return;
    case kPixelLow: link_.low = field(value, 23, 0); return;
    case kPixelHigh: link_.high = field(value, 23, 0); return;
    case kRunControl: return setRunControl(value);
    case kHistogramSettings: return histograms_.setSettings(value);
    case kAccessTest: accessTest_ = value; return;
    case kSecTimer: seconds_ = value; return;
    case kHitRateControl: return hitRates_.setControl(value);
    case kHistogramPeriod: histograms_.period = value; return;
    case kPostTrigger: postTrigger_ = field(value, 10, 0); return;
    case kOffset: return setDac(dacs_.staged.offset, value);
  }
  // clang-format on
  if (isPattern(offset)) {
    pattern_.write((offset - kTestPattern) / 4, value);
  } else {
    isExtra(offset) ? writeExtra(offset, value) : void(backplane_.violations.add(kUnwritable));
  }
}

void Board::writeOfChannel(int channel, uint32_t offset, uint32_t value) {
  if (offset == kGain)
    return value & TestPattern::kRewind ? pattern_.rewind() : setDac(dacs_.staged.gains[channel], value);
  thresholds_[channel] = thresholds_[channel] << 20 | field(value, 19, 0);
  refresh(channel);
}

void Board::writeExtra(uint32_t offset, uint32_t value) {
  if (!spec_.hasExtras()) {
    const bool clears = value == 1 && (offset == kLostInFifo || offset == kLostOnLink);
    (clears ? backplane_.tolerated : backplane_.violations).add(kLacking);
    backplane_.timeOut();
  } else if (offset == kEnergyOffset) {
    energyOffset_ = field(value, 19, 0);
  } else if (offset % 8 != 0) {
    backplane_.violations.add(kUnwritable);
  } else if (value & 1) {
    (offset == kLostInFifo ? fifo_.lost : lostOnLink_) = 0;
  }
}

}  // namespace fltv4::sim
