#pragma once

#include <array>
#include <optional>
#include <vector>

#include "basics.h"

// What a crate is built from. The docs of the software crate explain each value, and lib/bus/sim/schema.ts checks its
// range.
namespace fltv4::sim {

using Recording = std::vector<uint16_t>;

// Part of a spectrum: heights even between `low` and `high`, blurred by `spread`.
struct Band {
  double low = 0, high = 0, spread = 0, weight = 1;
};

struct TrainSpec {
  double rate = 0;
  bool periodic = false;
  double phase = 0.5;
  std::vector<Band> spectrum;
};

// In seconds.
struct ShapeSpec {
  double rise = 0, flat = 0, decay = 100e-6;
};

// Flat for longer than the longest filter, so that its energy is exactly height x L.
constexpr ShapeSpec kFlatTop{.rise = 0, .flat = 40e-6, .decay = 100e-6};

struct ChannelSpec {
  enum class Source { kQuiet, kPulses, kSamples, kHits, kFlood };
  Source source = Source::kQuiet;
  TrainSpec train;
  ShapeSpec shape;
  // An index into the scenario's recordings.
  std::optional<uint32_t> recording;
  double noise = 0;
  double gainFactor = 1;
  double baselineShift = 0;
};

// For each channel, 8 x chip + output.
using Wiring = std::array<uint8_t, kChannels>;

// Puts channels 0 | 1, 2, 4 | 9, 10, 20 on A | B | C, as the pStatus addresses of the manual and of ORCA imply.
constexpr Wiring kScatteredWiring{0, 8, 9, 1, 10, 11, 2, 12, 16, 17, 18, 19, 3, 13, 20, 4, 5, 14, 15, 21, 22, 6, 7, 23};

struct BoardSpec {
  int generation() const;
  bool hasExtras() const { return extras && generation() == 3; }
  bool katrin() const { return version >> 28 == 2 && channelVersion >> 28 == 2; }

  int slot = 1;
  uint32_t version = 0x20010301;
  uint32_t channelVersion = 0x20010301;
  std::optional<uint64_t> id;
  bool extras = true, veto = false;
  double gainSpread = 0, offsetSpread = 0, widthSpread = 0;
  uint32_t linkLossEvery = 0;
  Wiring wiring = kScatteredWiring;
  std::array<ChannelSpec, kChannels> channels;
};

inline int BoardSpec::generation() const {
  const uint32_t older = version < channelVersion ? version : channelVersion;
  return older < 0x20010104 ? 1 : older < 0x20010300 ? 2 : 3;
}

struct SltSpec {
  std::optional<uint32_t> revision;
  std::optional<uint64_t> id;
  uint32_t fifoEvents = 65536;
  bool lostCounter = true;
  // Control and the latched bits of Status, as the crate is found.
  std::optional<uint32_t> control;
  uint32_t latched = 0;
};

// Places where a real crate may behave in either way. lib/bus/sim/readings.ts describes them.
struct Readings {
  bool fifo1Releases = false;
  bool emptyFifoRepeats = false;
  bool wideFifoPointers = false;
  bool eventIdsCountLost = false;
  bool unreadFifoOverflows = true;
  bool sltFedPastStoppedFifo = false;
  bool boxcarLengthsLinear = false;
  bool appendFlagOnBothPages = false;
  int triggerFlagOffset = 0;
  int traceEndOffset = 0;
  bool softwareTriggerFiresAll = false;
  bool softwareTriggerIgnoresInhibit = false;
  bool interruptsClearOnRead = false;
  int hitRateOverflowBit = 16;
  bool hitRatesHoldWhileInhibited = false;
  bool hitRatePeriodsFollowSecTimer = false;
  bool gen1PeriodsAsOrca = true;
  bool gen2HitRatesAsGen3 = false;
  bool histogramsHoldWhileInhibited = true;
  // Left out: on boards without the extras.
  std::optional<bool> histogramsAtPageZero;
  bool histogramCyclesWrap = false;
  bool histogramsNeedStandby = false;
  bool gainFalls = false;
  bool dacsLoadThemselves = false;
  double dacSettling = 0;
  bool pnInverted = false;
  bool userWordsLowAligned = false;
  bool testPulsesSkipWordZero = false;
  bool secondsUnlatched = false;
  bool countersRunWhileInhibited = false;
  bool sltWordsUnnumbered = false;
  bool sltFifoKeepsStale = false;
  bool disabledInhibitsShow = false;
  bool strobeFallsBack = false;
  bool powerUpZeros = false;
  uint32_t emptySlot = 0x1F000000;
  uint32_t absentRegister = 0xFFFFFFFF;
};

struct Fault {
  // In the order of FAULTS in lib/bus/sim/faults.ts.
  enum Kind {
    kStuckBusy,
    kPllUnlocked,
    kStuckAdcBit,
    kDeadChannel,
    kMissedStrobe,
    kBoardPulled,
    kDeviceGone,
    kPowerFail,
    kRamError,
    kAnalogMismatch,
    kFaultyFifoPointers,
    kBoardIdError,
    kPixelBusError,
    kSltError,
    kExternalInhibit,
    kNoExternalStrobe,
  };
  Kind kind = kStuckBusy;
  int slot = 0;
  // Left out: channel 0 when the fault begins, and all when it ends.
  std::optional<int> channel;
  int bit = 3;
  // Of an inhibit. Left out: 1 when the fault begins, and all when it ends.
  std::optional<int> source;
  // Of a stuck bit, or of every bit of a device that is gone.
  bool level = true;
  // Strobes to miss. Left out: all.
  std::optional<uint32_t> count;
  // Seconds after the first release of the inhibit. Left out: from power-up.
  std::optional<double> at;
  std::optional<double> seconds;
};

struct Scenario {
  uint64_t seed = 1;
  bool realClock = false;
  // Unix time. Left out: the host's on the real clock, and a fixed one on the virtual.
  std::optional<double> startTime;
  double strobeOffset = 0;
  bool clocksSet = false;
  double readDelay = 0;
  bool portable = false;
  uint32_t triggerLog = 0;
  SltSpec slt;
  Readings readings;
  std::vector<Recording> recordings;
  std::vector<BoardSpec> boards;
  std::vector<Fault> faults;
};

}  // namespace fltv4::sim
