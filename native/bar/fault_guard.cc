#include "fault_guard.h"

#include <sys/mman.h>

#include <csignal>
#include <cstdint>
#include <mutex>

namespace fltv4 {
namespace {

struct sigaction previous;

void passOn(int signal, siginfo_t* info, void* context) {
  const bool sent = info->si_code <= 0;
  if (previous.sa_handler == SIG_IGN && sent) return;
  if (previous.sa_handler == SIG_DFL || previous.sa_handler == SIG_IGN) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  } else if (previous.sa_flags & SA_SIGINFO) {
    previous.sa_sigaction(signal, info, context);
  } else {
    previous.sa_handler(signal);
  }
}

bool replace(FaultGuard& guard, const void* fault) {
  if (reinterpret_cast<uintptr_t>(fault) - reinterpret_cast<uintptr_t>(guard.begin) >= guard.size) return false;
  const int flags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  return guard.replaced = mmap(guard.begin, guard.size, PROT_READ | PROT_WRITE, flags, -1, 0) != MAP_FAILED;
}

void onFault(int signal, siginfo_t* info, void* context) {
  FaultGuard* guard = FaultGuard::active;
  if (!guard || info->si_code <= 0 || !replace(*guard, info->si_addr)) passOn(signal, info, context);
}

}  // namespace

void installFaultHandler() {
  static std::mutex mutex;
  std::lock_guard lock(mutex);
  // Looked at on every opening, because process.on('SIGBUS') and its removal replace the handler.
  struct sigaction action = {};
  sigaction(SIGBUS, nullptr, &action);
  if (action.sa_sigaction == onFault) return;
  previous = action;
  action = {};
  action.sa_sigaction = onFault;
  // SA_NODEFER lets passOn raise the signal again.
  action.sa_flags = SA_SIGINFO | SA_NODEFER | SA_RESTART | SA_ONSTACK;
  sigaction(SIGBUS, &action, nullptr);
}

}  // namespace fltv4
