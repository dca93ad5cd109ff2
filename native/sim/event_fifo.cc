#include "event_fifo.h"

namespace fltv4::sim {

static bool isShared(const Stamp& stamp) { return stamp.channels & (stamp.channels - 1); }

uint32_t EventFifo::flags() const {
  return flag(fill() == 0, 24) | flag(fill() < depth_ / 8, 25) | flag(fill() > depth_ - depth_ / 8, 26) |
         flag(fill() == depth_, 27);
}

uint32_t EventFifo::status(bool faultyPointers) const {
  const uint32_t mask = backplane_.readings.wideFifoPointers ? 0x3FF : depth_ - 1, all = flags();
  const uint32_t pointers = ((written_ + (faultyPointers ? 3 : 0)) & mask) | (read_ & mask) << 16;
  return pointers | field(all, 25, 24) << 28 | field(all, 27, 26) << 12;
}

void EventFifo::configure(uint32_t depth, bool stopsWhenFull) {
  if (depth != depth_) reset();
  depth_ = depth;
  stopsWhenFull_ = stopsWhenFull;
}

void EventFifo::reset() {
  for (; read_ != written_; read_++) {
    const Entry& entry = entries_[read_ % kDeepest];
    settle(entry, entry.only, Fate::kDiscarded);
  }
  read_ = written_ = nextId_ = 0;
  holding_ = false;
}

inline void EventFifo::settle(const Stamp& stamp, bool only, Fate fate) {
  const bool counted = fate == Fate::kLost && (only || backplane_.readings.unreadFifoOverflows);
  stamp.forEachChannel([&](int channel, uint64_t serial) {
    lost += counted;
    if (only) backplane_.truth.settle({serial, slot_, channel}, fate);
  });
}

[[gnu::always_inline]] inline void EventFifo::push(const Event& event, bool only) {
  if (generation_ == 1) {
    event.forEachChannel([&](int channel, uint64_t) {
      energies_[channel][event.words[channel] >> 24] = field(event.words[channel], 19, 0);
    });
  }
  if (fill() == depth_) {
    if (stopsWhenFull_) {
      nextId_ += backplane_.readings.eventIdsCountLost;
      return settle(event, only, Fate::kLost);
    }
    // An entry that the reader has latched lives on in the latch.
    const Entry& oldest = entries_[read_ % kDeepest];
    if (!holding_) settle(oldest, oldest.only, Fate::kLost);
    holding_ = false;
    read_++;
  }
  const uint32_t place = written_++ % kDeepest;
  // Field by field, as the event was just written: a wider copy would wait for those writes.
  Entry& entry = entries_[place];
  entry.firstSerial = event.firstSerial;
  entry.channels = event.channels;
  entry.word = event.words[std::countr_zero(event.channels)];
  entry.seconds = event.seconds;
  entry.precision = event.precision;
  entry.subseconds = event.subseconds;
  entry.id = nextId_++;
  entry.only = only;
  if (isShared(event)) words_[place] = event.words;
  __builtin_prefetch(&entries_[(place + 2) % kDeepest], 1);
}

void EventFifo::latch() {
  everLatched_ = true;
  if (fill() == 0) {
    if (!backplane_.readings.emptyFifoRepeats) latched_ = {};
    return;
  }
  const Entry& entry = entries_[read_ % kDeepest];
  static_cast<Stamp&>(latched_) = entry;
  if (isShared(entry)) latched_.words = words_[read_ % kDeepest];
  latched_.words[std::countr_zero(entry.channels)] = entry.word;
  holding_ = !backplane_.readings.fifo1Releases;
  if (!holding_) read_++;
}

uint32_t EventFifo::read(int number, int channel) {
  const Event& event = latched_;
  const bool old = generation_ == 1;
  if (channel != 0 && number != 3 && !(old && number == 4)) {
    return backplane_.violations.add("this event FIFO word is read at channel 0");
  }
  if (number == 1) {
    latch();
    return event.channels << 8 | (old ? field(event.seconds, 12, 5) : field(event.id, 11, 4));
  }
  if (!everLatched_) return backplane_.violations.add("eventFIFO1 has not latched an entry");
  if (number == 2)
    return (old ? event.seconds << 27 : uint32_t{event.id} << 28) | event.subseconds << 2 | event.precision;
  if (number == 4) {
    read_ += holding_;
    holding_ = false;
    if (!old) return event.seconds;
  }
  if (!(event.channels & bit(channel))) {
    return event.channels ? backplane_.violations.add("the channel is not in the latched entry's map") : 0;
  }
  const uint32_t word = event.words[channel];
  return !old ? word : number == 3 ? word >> 24 : energies_[channel][word >> 24];
}

}  // namespace fltv4::sim
