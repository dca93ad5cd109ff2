#pragma once

#include <napi.h>

#include <type_traits>

#include "../device.h"
#include "scenario.h"

// Copies the objects of lib/bus/sim/native.ts, which have been checked there. An absent key keeps its default.
namespace fltv4::sim {

// Checked again because it is used as an index.
inline int indexFrom(Napi::Value value, int lowest, int highest) {
  const double number = value.As<Napi::Number>();
  if (!(number >= lowest && number <= highest)) throw DeviceError("input", "A number is out of range.");
  return static_cast<int>(number);
}

template <typename Number>
requires std::is_arithmetic_v<Number>
void copy(Napi::Value from, Number& to) { to = static_cast<Number>(from.ToNumber().DoubleValue()); }

inline void copy(Napi::Value from, Recording& to) {
  const auto samples = from.As<Napi::Uint16Array>();
  to.assign(samples.Data(), samples.Data() + samples.ElementLength());
  if (to.empty()) throw DeviceError("input", "A recording is empty.");
}

template <typename Item>
void copy(Napi::Value from, std::optional<Item>& to) {
  copy(from, to.emplace());
}

template <typename Item>
void copy(Napi::Value from, std::vector<Item>& to) {
  const auto items = from.As<Napi::Array>();
  for (uint32_t i = 0; i < items.Length(); i++) copy(items.Get(i), to.emplace_back());
}

class Keys {
 public:
  explicit Keys(Napi::Value object) : object_(object.As<Napi::Object>()) {}
  Napi::Value operator[](const char* key) const { return object_.Get(key); }

  template <typename Member>
  const Keys& operator()(const char* key, Member& member) const {
    if (const Napi::Value value = object_.Get(key); !value.IsUndefined()) copy(value, member);
    return *this;
  }

 private:
  Napi::Object object_;
};

// Copies the key that has a member's name.
#define KEY(member) keys(#member, to.member)

inline void copy(Napi::Value from, Band& to) {
  const Keys keys(from);
  KEY(low), KEY(high), KEY(spread), KEY(weight);
}

inline void copy(Napi::Value from, ShapeSpec& to) {
  const Keys keys(from);
  KEY(rise), KEY(flat), KEY(decay);
}

inline void copy(Napi::Value from, TrainSpec& to) {
  const Keys keys(from);
  KEY(rate), KEY(periodic), KEY(phase), KEY(spectrum);
  if (to.spectrum.empty()) throw DeviceError("input", "A spectrum is empty.");
}

inline void copy(Napi::Value from, ChannelSpec& to) {
  const Keys keys(from);
  to.source = static_cast<ChannelSpec::Source>(indexFrom(keys["source"], 0, int(ChannelSpec::Source::kFlood)));
  KEY(train), KEY(shape), KEY(recording), KEY(noise), KEY(gainFactor), KEY(baselineShift);
}

inline void copy(Napi::Value from, BoardSpec& to) {
  const Keys keys(from);
  to.slot = indexFrom(keys["slot"], 1, kSlots);
  KEY(version), KEY(channelVersion), KEY(id), KEY(extras), KEY(veto), KEY(linkLossEvery);
  KEY(gainSpread), KEY(offsetSpread), KEY(widthSpread);
  const Napi::Value wiring = keys["wiring"], channels = keys["channels"];
  for (uint32_t channel = 0; channel < kChannels; channel++) {
    copy(channels.As<Napi::Array>().Get(channel), to.channels[channel]);
    if (wiring.IsArray()) to.wiring[channel] = indexFrom(wiring.As<Napi::Array>().Get(channel), 0, kChannels - 1);
  }
}

inline void copy(Napi::Value from, SltSpec& to) {
  const Keys keys(from);
  KEY(revision), KEY(id), KEY(fifoEvents), KEY(lostCounter), KEY(control), KEY(latched);
}

inline void copy(Napi::Value from, Readings& to) {
  const Keys keys(from);
  KEY(fifo1Releases), KEY(emptyFifoRepeats), KEY(wideFifoPointers), KEY(eventIdsCountLost), KEY(unreadFifoOverflows);
  KEY(appendFlagOnBothPages), KEY(triggerFlagOffset), KEY(traceEndOffset);
  KEY(softwareTriggerFiresAll), KEY(softwareTriggerIgnoresInhibit), KEY(interruptsClearOnRead);
  KEY(hitRateOverflowBit), KEY(hitRatesHoldWhileInhibited), KEY(hitRatePeriodsFollowSecTimer), KEY(gen1PeriodsAsOrca);
  KEY(histogramsHoldWhileInhibited), KEY(histogramsNeedStandby);
  KEY(gainFalls), KEY(dacsLoadThemselves), KEY(dacSettling), KEY(pnInverted), KEY(userWordsLowAligned);
  KEY(testPulsesSkipWordZero), KEY(secondsUnlatched), KEY(countersRunWhileInhibited), KEY(sltWordsUnnumbered);
  KEY(sltFedPastStoppedFifo), KEY(boxcarLengthsLinear), KEY(gen2HitRatesAsGen3), KEY(histogramCyclesWrap);
  KEY(sltFifoKeepsStale), KEY(disabledInhibitsShow), KEY(strobeFallsBack);
  if (keys["histogramsAtPageZero"].IsBoolean()) KEY(histogramsAtPageZero);
  KEY(powerUpZeros), KEY(emptySlot), KEY(absentRegister);
}

inline void copy(Napi::Value from, Fault& to) {
  const Keys keys(from);
  to.kind = static_cast<Fault::Kind>(indexFrom(keys["kind"], 0, Fault::kNoExternalStrobe));
  KEY(slot), KEY(channel), KEY(bit), KEY(source), KEY(level), KEY(count), KEY(at), KEY(seconds);
}

inline void copy(Napi::Value from, Scenario& to) {
  const Keys keys(from);
  KEY(seed), KEY(realClock), KEY(startTime), KEY(strobeOffset), KEY(clocksSet), KEY(readDelay), KEY(portable);
  KEY(triggerLog), KEY(slt), KEY(readings), KEY(recordings), KEY(boards), KEY(faults);
}

#undef KEY

}  // namespace fltv4::sim
