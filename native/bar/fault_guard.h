#pragma once

#include <atomic>
#include <cstddef>

namespace fltv4 {

// Routes SIGBUS through the guard below. Any other SIGBUS goes where it went before.
void installFaultHandler();

// A mapping whose accesses may raise SIGBUS. The handler then puts plain memory in its place, where the access runs to
// its end. That costs an access two stores and a load, where sigsetjmp would cost a fifth of a register read.
struct FaultGuard {
  // Returns false if `access` did not wholly reach the device, or an earlier one did not.
  template <typename Access>
  bool survives(Access access) {
    active = this;
    std::atomic_signal_fence(std::memory_order_seq_cst);
    access();
    std::atomic_signal_fence(std::memory_order_seq_cst);
    active = nullptr;
    return !replaced;
  }

  char* begin = nullptr;
  size_t size = 0;
  bool replaced = false;

#ifdef __GLIBC__
  // The default model calls into the loader, which is slower and may allocate inside the signal handler.
  [[gnu::tls_model("initial-exec")]]
#endif
  static inline thread_local FaultGuard* active = nullptr;
};

}  // namespace fltv4
