#pragma once

#include <vector>

#include "event_fifo.h"

namespace fltv4::sim {

// The SLT's event FIFO: six words for each channel hit, or four on KATRIN's first SLT. Those of four words are only
// copies of what is read from the boards, so the truth is not told of their fate.
class SltFifo {
 public:
  static constexpr size_t kEventWords = 6, kFirstEventWords = 4;

  SltFifo(size_t events, size_t eventWords, Backplane& backplane)
      : eventWords_(eventWords), capacity_(events * eventWords), backplane_(backplane) {}
  bool sixWords() const { return eventWords_ == kEventWords; }
  uint32_t fill() const { return static_cast<uint32_t>(fill_); }
  size_t capacity() const { return capacity_; }
  bool running() const { return running_; }
  bool takes(int slot) const { return running_ && boards & bit(slot - 1); }
  // The time for which events were being turned away, since power-up.
  Tick deadTicks() const { return deadTicks_ + (fullSince_ == kNever ? 0 : backplane_.now - fullSince_); }

  void run(bool running);
  // `bipolarShaping` is the shaping exponent of a board in bipolar mode, else 0.
  void push(int slot, const Event& event, uint32_t blocked, int bipolarShaping);
  void pop(uint32_t* words, size_t count);
  // Only a reset of the SLT reaches the small FIFOs before this one.
  void clear(bool reset);

  uint32_t boards = 0;
  uint64_t lost = 0;

 private:
  void drop(size_t words);
  void settle(Ticket ticket, Fate fate) {
    if (sixWords()) backplane_.truth.settle(ticket, fate);
  }

  const size_t eventWords_, capacity_;
  Backplane& backplane_;
  std::vector<uint32_t> words_;
  // Of six-word events.
  std::vector<uint64_t> serials_;
  bool running_ = false;
  // `stale_` words wait at the head, unseen until the FIFO runs again.
  size_t head_ = 0, fill_ = 0, stale_ = 0;
  uint32_t nextId_ = 0, lostInARow_ = 0;
  Tick deadTicks_ = 0, fullSince_ = kNever;
};

}  // namespace fltv4::sim
