#pragma once

#include <atomic>
#include <csetjmp>
#include <cstddef>

namespace fltv4 {

// Routes SIGBUS through the guards below. Any other SIGBUS goes where it went before.
void installFaultHandler();

// While one lives, a SIGBUS of this thread inside its range jumps to `escape`, which the owner sets with sigsetjmp.
struct FaultGuard {
  FaultGuard(const void* begin, size_t size) : begin(static_cast<const char*>(begin)), size(size) {
    active = this;
    std::atomic_signal_fence(std::memory_order_seq_cst);
  }

  ~FaultGuard() {
    std::atomic_signal_fence(std::memory_order_seq_cst);
    active = nullptr;
  }

  const char* const begin;
  const size_t size;
  sigjmp_buf escape;

#ifdef __GLIBC__
  // The default model calls into the loader, which is slower and may allocate inside the signal handler.
  [[gnu::tls_model("initial-exec")]]
#endif
  static inline thread_local FaultGuard* active = nullptr;
};

}  // namespace fltv4
