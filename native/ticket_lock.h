#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <thread>

namespace fltv4 {

// One atomic addition when free. First come, first served, so that a polling worker cannot starve the main thread.
class TicketLock {
 public:
  void lock() {
    const uint32_t ticket = next_.fetch_add(1, std::memory_order_relaxed);
    if (serving_.load(std::memory_order_acquire) != ticket) await(ticket);
  }

  void unlock() { serving_.store(serving_.load(std::memory_order_relaxed) + 1, std::memory_order_release); }

 private:
  static constexpr int kSpins = 20000;

  [[gnu::noinline]] void await(uint32_t ticket) const {
    for (int spins = 0; serving_.load(std::memory_order_acquire) != ticket;) {
      if (spins < kSpins) {
        spins++;
      } else {
        std::this_thread::sleep_for(std::chrono::microseconds(20));
      }
    }
  }

  std::atomic<uint32_t> next_{0};
  std::atomic<uint32_t> serving_{0};
};

}  // namespace fltv4
