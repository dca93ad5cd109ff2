#include "board.h"

namespace fltv4::sim {

constexpr Tick kControlBusy = 10 * kMicrosecond;

void BoardFaults::set(const Fault& fault, bool present) {
  kinds = (kinds & ~bit(fault.kind)) | flag(present, fault.kind);
  if (fault.kind == Fault::kMissedStrobe) strobesToMiss = fault.count;
  for (int channel = 0; channel < kChannels; channel++) {
    if (channel != fault.channel.value_or(present ? 0 : channel)) continue;
    if (fault.kind == Fault::kDeadChannel) deadChannels = (deadChannels & ~bit(channel)) | flag(present, channel);
    if (fault.kind != Fault::kStuckAdcBit) continue;
    const uint16_t kept = present ? ~bit(fault.bit) : 0;
    stuckHigh[channel] = (stuckHigh[channel] & kept) | flag(present && fault.level, fault.bit);
    stuckLow[channel] = (stuckLow[channel] & kept) | flag(present && !fault.level, fault.bit);
  }
}

Board::Board(const BoardSpec& spec, BoardFaults& faults, uint32_t seconds, Backplane& backplane, SltFifo& sltFifo)
    : spec_(spec),
      faults_(faults),
      backplane_(backplane),
      sltFifo_(sltFifo),
      generation_(spec.generation()),
      key_(derive(backplane.seed, spec.slot)),
      seconds_(seconds),
      fifo_(spec.slot, generation_, backplane),
      hitRates_(generation_, backplane.readings),
      interrupts_(spec.slot, backplane),
      dacs_(backplane) {
  if (!backplane.readings.powerUpZeros) {
    runControl_ = 2 << 8;
    postTrigger_ = 1024;
    histograms_.period = 1;
    thresholds_.fill(0xFFFFF);
  }
  for (int channel = 0; channel < kChannels; channel++) {
    ChannelSpec source = spec.channels[channel];
    const Response own = response(channel);
    for (Band& band : source.train.spectrum) {
      band = {band.low + own.offset, band.high + own.offset, band.spread * own.width, band.weight};
    }
    channels_[channel] = std::make_unique<Channel>(source, derive(key_, channel), backplane);
  }
  refresh();
}

void Board::powerDown() {
  backplane_.truth.seal();
  fifo_.reset();
  interrupts_.setMask(0xFF);
  for (int channel = 0; channel < kChannels; channel++) backplane_.agenda.set(spec_.slot, channel, kNever);
}

void Board::setControl(uint32_t value) {
  const uint32_t code = field(value, 19, 16);
  if (code > kTestOrVeto && !(code == kBipolar && spec_.hasExtras())) {
    backplane_.violations.add("this firmware has no such mode");
    return;
  }
  const Mode mode = value & bit(0) ? kStandby : static_cast<Mode>(code);
  if (mode == kHistogram && mode_ != kHistogram) {
    histograms_.restart(restedInStandby_ || !backplane_.readings.histogramsNeedStandby);
  }
  if (mode != kStandby) {
    ramHoldsHistograms_ = mode == kHistogram;
    restedInStandby_ = false;
  }
  control_ = value;
  mode_ = mode;
  fifo_.configure(generation_ > 1 && value & bit(25) ? 64 : 512, value & bit(24));
  busyUntil_ = backplane_.now + kControlBusy;
  refresh();
}

// Manual, section 9: the longest shaping leaves no room for a gap.
void Board::setRunControl(uint32_t value) {
  gapRefused_ = field(value, 13, 8) == 8 && field(value, 7, 4) != 0;
  runControl_ = gapRefused_ ? value & ~0xF0u : value;
  shortLength_ = shortLength();
  if (filterError()) interrupts_.raise(Interrupts::kSettingsConflict);
  busyUntil_ = backplane_.now + kControlBusy;
  refresh();
}

void Board::command(uint32_t value) {
  if (value & bit(0)) interrupts_.raise(Interrupts::kRequested);
  if (value & bit(4)) pattern_.rewind();
  if (value & bit(8) && dacsFree()) dacs_.load(true);
  if (value & bit(16)) fifo_.reset();
  if (value & bit(17)) {
    histograms_.clearReadoutPage();
    for (const auto& channel : channels_) channel->pages().reset(backplane_.now);
  }
  if (value & bit(31)) triggerBySoftware();
}

bool Board::dacsFree() {
  const bool occupied = dacs_.occupied() || faults_.has(Fault::kStuckBusy);
  if (occupied) backplane_.violations.add("the DACs are written or loaded while the board is busy");
  return !occupied;
}

void Board::setDac(uint32_t& dac, uint32_t value) {
  if (!dacsFree()) return;
  dac = field(value, 11, 0);
  if (backplane_.readings.dacsLoadThemselves) dacs_.load(false);
}

void Board::strobe(bool wasInhibited) {
  const Readings& readings = backplane_.readings;
  if (faults_.has(Fault::kMissedStrobe) && faults_.strobesToMiss != 0u) {
    if (faults_.strobesToMiss) --*faults_.strobesToMiss;
    interrupts_.raise(Interrupts::kSyncError);
  } else {
    seconds_++;
  }
  if (!(wasInhibited && readings.hitRatesHoldWhileInhibited) && hitRates_.strobe(seconds_)) {
    interrupts_.raise(Interrupts::kHitRateOverflow);
  }
  if (mode_ == kHistogram && !(wasInhibited && readings.histogramsHoldWhileInhibited)) histograms_.strobe();
  restedInStandby_ = mode_ == kStandby;
  if (wasInhibited != backplane_.inhibited) refresh();
}

void Board::runTimers() {
  if (dacs_.due() <= backplane_.now) {
    dacs_.finish();
    interrupts_.raise(Interrupts::kDacsLoaded);
    refresh();
  }
  backplane_.wakeAt(dacs_.due());
}

void Board::playTestPulse(float height, const std::shared_ptr<const Shape>& shape) {
  if (!(control_ & bit(4))) return;
  pattern_.step(backplane_.readings.testPulsesSkipWordZero);
  for (int channel = 0; channel < kChannels; channel++) {
    // Manual, section 8: the pattern follows the strobe by 100 ns.
    if (pattern_.output() & bit(channel)) injectPulse(channel, {backplane_.now + 2, height}, shape);
  }
}

void Board::injectPulse(int channel, Pulse pulse, std::shared_ptr<const Shape> shape) {
  channels_[channel]->injectPulse(pulse, std::move(shape));
  schedule(channel);
}

void Board::injectWaveform(int channel, Recording samples) {
  channels_[channel]->injectWaveform(std::move(samples));
  refresh(channel);
}

std::vector<const char*> Board::unmodelled() const {
  std::vector<const char*> features;
  if (mode_ == kTestOrVeto && veto()) features.push_back("veto");
  if (mode_ == kBipolar) features.push_back("bipolar");
  if (generation_ > 1 && field(runControl_, 27, 24)) features.push_back("poleZero");
  if (boxcarCode()) features.push_back("boxcar");
  if (energyOffset_) features.push_back("energyOffset");
  return features;
}

}  // namespace fltv4::sim
