#pragma once

#include <vector>

#include "event_fifo.h"

namespace fltv4::sim {

// The SLT's event FIFO: six words for each channel hit.
class SltFifo {
 public:
  static constexpr size_t kEventWords = 6;

  SltFifo(size_t events, Backplane& backplane) : capacity_(events * kEventWords), backplane_(backplane) {}
  uint32_t fill() const { return static_cast<uint32_t>(fill_); }
  size_t capacity() const { return capacity_; }
  bool takes(int slot) const { return running && boards & bit(slot - 1); }
  // The time for which events were being turned away, since power-up.
  Tick deadTicks() const { return deadTicks_ + (fullSince_ == kNever ? 0 : backplane_.now - fullSince_); }

  // `bipolarShaping` is the shaping exponent of a board in bipolar mode, else 0.
  void push(int slot, const Event& event, uint32_t blocked, int bipolarShaping);
  void pop(uint32_t* words, size_t count);
  void clear();

  bool running = false;
  uint32_t boards = 0;
  uint64_t lost = 0;

 private:
  void drop(size_t words);

  const size_t capacity_;
  Backplane& backplane_;
  std::vector<uint32_t> words_;
  std::vector<uint64_t> serials_;
  size_t head_ = 0, fill_ = 0;
  uint32_t nextId_ = 0, lostInARow_ = 0;
  Tick deadTicks_ = 0, fullSince_ = kNever;
};

}  // namespace fltv4::sim
