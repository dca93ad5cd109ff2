#include "fault_guard.h"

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

void onFault(int signal, siginfo_t* info, void* context) {
  FaultGuard* guard = FaultGuard::active;
  if (guard && info->si_code > 0) {
    const uintptr_t offset = reinterpret_cast<uintptr_t>(info->si_addr) - reinterpret_cast<uintptr_t>(guard->begin);
    if (offset < guard->size) siglongjmp(guard->escape, 1);
  }
  passOn(signal, info, context);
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
  // SA_NODEFER leaves the signal mask alone, so a guard need not save it, which would be a system call per access.
  action.sa_flags = SA_SIGINFO | SA_NODEFER | SA_RESTART | SA_ONSTACK;
  sigaction(SIGBUS, &action, nullptr);
}

}  // namespace fltv4
