#include "slt_fifo.h"

#include <algorithm>
#include <utility>

namespace fltv4::sim {

void SltFifo::run(bool running) {
  running_ = running;
  if (running) fill_ += std::exchange(stale_, 0);
}

void SltFifo::push(int slot, const Event& event, uint32_t blocked, int bipolarShaping) {
  if (words_.empty()) {
    words_.resize(capacity_);
    serials_.resize(capacity_ / kEventWords);
  }
  uint32_t multiplicity = 0;
  event.forEachChannel([&](int channel, uint64_t) { multiplicity += !(blocked & bit(channel)); });
  const uint32_t id = field(nextId_++, 13, 0), number = backplane_.readings.sltWordsUnnumbered ? 0 : bit(29);
  event.forEachChannel([&](int channel, uint64_t serial) {
    if (blocked & bit(channel)) return settle({serial, slot, channel}, Fate::kDiscarded);
    if (fill_ + eventWords_ > capacity_) {
      lost++;
      lostInARow_ = std::min(lostInARow_ + 1, 0x1FFu);
      fullSince_ = std::min(fullSince_, backplane_.now);
      return settle({serial, slot, channel}, Fate::kLost);
    }
    const size_t tail = head_ + fill_ - (head_ + fill_ < capacity_ ? 0 : capacity_);
    const uint32_t energy = field(event.words[channel], 19, 0);
    uint32_t* words = &words_[tail];
    fill_ += eventWords_;
    if (!sixWords()) {
      words[0] = slot << 25 | channel << 20 | energy;
      words[1] = event.seconds;
      words[2] = flag(event.precision & 1, 31) | multiplicity << 25 | event.subseconds;
      words[3] = id << 21;
      return;
    }
    uint32_t peak = 0, valley = 0;
    if (bipolarShaping) {
      const uint32_t height = std::clamp(energy >> bipolarShaping, 1u, 0x7FFu), half = bit(bipolarShaping - 1);
      peak = half << 16 | height;
      valley = 3 * half << 16 | (4096 - height);
    }
    words[0] = 1 * number | (event.precision & 1) << 28 | event.subseconds << 3 | event.seconds >> 29;
    words[1] = 2 * number | field(event.seconds, 28, 0);
    words[2] = 3 * number | slot << 24 | channel << 19 | multiplicity << 14 | id;
    words[3] = 4 * number | peak;
    words[4] = 5 * number | valley;
    words[5] = 6 * number | lostInARow_ << 20 | energy;
    serials_[tail / kEventWords] = serial;
    lostInARow_ = 0;
  });
}

void SltFifo::pop(uint32_t* words, size_t count) {
  if (count > fill_)
    std::fill(words + fill_, words + count, backplane_.violations.add("the SLT's event FIFO is empty"));
  count = std::min(count, fill_);
  const size_t first = std::min(count, capacity_ - head_);
  std::copy_n(words_.begin() + head_, first, words);
  std::copy_n(words_.begin(), count - first, words + first);
  drop(count);
}

void SltFifo::clear(bool reset) {
  constexpr size_t kStaleEvents = 2;
  const bool jammed = fullSince_ != kNever && backplane_.readings.sltFifoKeepsStale;
  const size_t kept = reset ? 0 : jammed ? kStaleEvents * eventWords_ : stale_;
  fill_ += std::exchange(stale_, 0);
  for (drop(fill_ % eventWords_); fill_ > kept; drop(eventWords_)) {
    if (!sixWords()) continue;
    const uint32_t place = words_[head_ + 2];
    settle({serials_[head_ / kEventWords], int(field(place, 28, 24)), int(field(place, 23, 19))}, Fate::kDiscarded);
  }
  stale_ = std::exchange(fill_, 0);
  deadTicks_ = deadTicks();
  fullSince_ = kNever;
  nextId_ = lostInARow_ = 0;
}

void SltFifo::drop(size_t words) {
  fill_ -= words;
  // Starting over keeps a FIFO that is read in time within the cache.
  head_ = fill_ + stale_ == 0 ? 0 : (head_ + words) % capacity_;
  if (fill_ + eventWords_ > capacity_) return;
  deadTicks_ = deadTicks();
  fullSince_ = kNever;
}

}  // namespace fltv4::sim
