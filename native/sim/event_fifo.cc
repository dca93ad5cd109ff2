#include "event_fifo.h"

namespace fltv4::sim {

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
  for (; read_ != written_; read_++) settle(entries_[read_ % kDeepest], Fate::kDiscarded);
  read_ = written_ = nextId_ = 0;
  holding_ = false;
}

void EventFifo::settle(const Entry& entry, Fate fate) {
  if (fate == Fate::kLost && (entry.only || backplane_.readings.unreadFifoOverflows)) {
    lost += std::popcount(entry.channels);
  }
  if (!entry.only) return;
  entry.forEachChannel([&](int channel, uint64_t serial) { backplane_.truth.settle({serial, slot_, channel}, fate); });
}

void EventFifo::push(const Event& event, bool only) {
  if (generation_ == 1) {
    event.forEachChannel([&](int channel, uint64_t) {
      energies_[channel][event.words[channel] >> 24] = field(event.words[channel], 19, 0);
    });
  }
  if (fill() == depth_) {
    if (stopsWhenFull_) {
      nextId_ += backplane_.readings.eventIdsCountLost;
      return settle({event, only}, Fate::kLost);
    }
    // An entry that the reader has latched lives on in the latch.
    if (!holding_) settle(entries_[read_ % kDeepest], Fate::kLost);
    holding_ = false;
    read_++;
  }
  Entry& entry = entries_[written_++ % kDeepest];
  static_cast<Event&>(entry) = event;
  entry.id = nextId_++;
  entry.only = only;
}

void EventFifo::latch() {
  everLatched_ = true;
  if (fill() == 0) {
    if (!backplane_.readings.emptyFifoRepeats) latched_ = {};
    return;
  }
  latched_ = entries_[read_ % kDeepest];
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
