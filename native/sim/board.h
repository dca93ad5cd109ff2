#pragma once

#include <array>
#include <memory>

#include "analog_board.h"
#include "channel.h"
#include "histogram.h"
#include "hit_rates.h"
#include "interrupts.h"
#include "pixel_link.h"
#include "slt_fifo.h"

namespace fltv4::sim {

// The faults of the board in one slot. They outlast its resets.
struct BoardFaults {
  bool has(Fault::Kind kind) const { return kinds & bit(kind); }
  void set(const Fault& fault, bool present);

  uint32_t kinds = 0, deadChannels = 0;
  std::optional<uint32_t> strobesToMiss;
  std::array<uint16_t, kChannels> stuckHigh{}, stuckLow{};
};

// How a channel differs from the others: a pulse of height h has the energy (h + offset) x gain x 2^shaping, and the
// spread of its lines is multiplied by `width`.
struct Response {
  double gain, offset, width;
};

// One FLT. board.cc ties its units together, board_channels.cc hands its settings to the channels, board_triggers.cc
// leads a trigger through the units, and board_registers.cc is the address map.
class Board {
 public:
  static constexpr uint32_t kVersion = 0x000C, kChannelVersion = 0x0010;
  static constexpr uint32_t kFifoWords = 0x1800, kRam = 0x3000, kRamWords = 1024;

  Board(const BoardSpec& spec, BoardFaults& faults, uint32_t seconds, Backplane& backplane, SltFifo& sltFifo);
  // Withdraws from the backplane before the board is reset or pulled.
  void powerDown();

  uint32_t read(uint32_t channel, uint32_t offset);
  void write(uint32_t channel, uint32_t offset, uint32_t value);
  bool katrin() const { return spec_.katrin(); }
  // The 1024 words that RAMdata shows now.
  const void* ramWindow(int channel);

  // Does the work that the agenda lists for this board now.
  void serve();
  // Ends a second during which the inhibit was as given.
  void strobe(bool wasInhibited);
  void runTimers();
  void playTestPulse(float height, const std::shared_ptr<const Shape>& shape);
  // Hands the settings, faults and inhibit to the channels.
  void refresh();
  bool floodsSlt() const { return flooding_ && feedsSlt(); }
  // The ticks that the next flood events may be stamped with.
  Window floodWindow() const;
  void flood(Window window, uint32_t events);

  void injectPulse(int channel, Pulse pulse, std::shared_ptr<const Shape> shape);
  void injectWaveform(int channel, Recording samples);
  Response response(int channel) const;
  const DacValues& dacs() const { return dacs_.inEffect(); }
  const Interrupts& interrupts() const { return interrupts_; }
  uint32_t idlePixelWord() const { return link_.word(0, patternOutput()); }
  std::vector<uint32_t> takePixelWords() { return link_.take(); }
  std::vector<const char*> unmodelled() const;

 private:
  enum Mode : uint32_t { kStandby = 0, kRun = 1, kHistogram = 2, kTestOrVeto = 3, kBipolar = 5 };
  static constexpr uint32_t kAbsentInVeto = bit(5) | bit(7) | bit(12) | bit(14) | bit(21) | bit(23);
  using Triggers = std::array<Channel::Trigger, kChannels>;

  bool onPixelBus() const { return generation_ == 3 && mode_ != kHistogram && sltFifo_.takes(spec_.slot); }
  // Whether the SLT's FIFO is the way of this board's events to the user.
  bool feedsSlt() const { return onPixelBus() && sltFifo_.sixWords(); }
  bool veto() const { return spec_.veto || (mode_ == kTestOrVeto && generation_ > 1); }
  bool lacks(int channel) const { return veto() && kAbsentInVeto & bit(channel); }
  uint32_t boxcarCode() const;
  uint32_t shortLength() const;
  bool busy() const { return faults_.has(Fault::kStuckBusy) || dacs_.busy() || backplane_.now < busyUntil_; }
  uint32_t patternOutput() const { return control_ & bit(4) ? pattern_.output() : 0; }
  Tick traceEnd(Tick trigger) const;
  bool filterValid() const;
  bool filterError() const { return gapRefused_ || (runControl_ & bit(2) && !filterValid()); }
  void refresh(int channel);
  void schedule(int channel) { backplane_.agenda.set(spec_.slot, channel, channels_[channel]->due()); }
  void record(Tick tick, uint32_t channels, bool flooded);
  Ticket enter(int channel, int page);
  void topUp();

  uint32_t readEventWord(uint32_t channel, uint32_t offset);
  uint32_t readCommon(uint32_t offset);
  uint32_t readOfChannel(int channel, uint32_t offset);
  uint32_t readExtra(uint32_t offset);
  uint32_t status() const;
  uint32_t peripheralStatus(int fpga) const;
  void writeCommon(uint32_t offset, uint32_t value);
  void writeOfChannel(int channel, uint32_t offset, uint32_t value);
  void writeExtra(uint32_t offset, uint32_t value);
  AdcChip* beginAdcAccess(uint32_t channel);
  void setControl(uint32_t value);
  void setRunControl(uint32_t value);
  void command(uint32_t value);
  void setDac(uint32_t& dac, uint32_t value);
  bool dacsFree();
  void triggerBySoftware();

  const BoardSpec& spec_;
  BoardFaults& faults_;
  Backplane& backplane_;
  SltFifo& sltFifo_;
  const int generation_;
  const uint64_t key_;

  uint32_t control_ = 0, runControl_ = 0, accessTest_ = 0, seconds_, postTrigger_ = 0, energyOffset_ = 0;
  Mode mode_ = kStandby;
  // shortLength(), kept for the way of a trigger.
  uint32_t shortLength_ = 0;
  bool gapRefused_ = false, ramHoldsHistograms_ = false, restedInStandby_ = false;
  Tick busyUntil_ = 0, adcBusyUntil_ = 0;
  uint64_t lostOnLink_ = 0, sentOnLink_ = 0;
  // One bit a channel.
  uint32_t flooding_ = 0;
  int nextFlooded_ = 0;
  Tick floodedTo_ = 0;
  std::array<uint32_t, kChannels> thresholds_{}, lastEnergies_{};
  std::array<std::unique_ptr<Channel>, kChannels> channels_;
  Triggers triggers_;
  Event event_;

  EventFifo fifo_;
  HitRates hitRates_;
  Interrupts interrupts_;
  DacChain dacs_;
  TestPattern pattern_;
  PixelLink link_;
  Histograms histograms_;
  std::array<AdcChip, 3> adcs_;
};

}  // namespace fltv4::sim
