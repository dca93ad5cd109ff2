#pragma once

#include <chrono>
#include <cstdint>
#include <string>

namespace fltv4 {

using Milliseconds = std::chrono::milliseconds;
using Deadline = std::chrono::steady_clock::time_point;

inline Deadline after(Milliseconds wait) { return std::chrono::steady_clock::now() + wait; }

struct Endpoint {
  // What messages call it.
  std::string name;
  // In numbers, because a name lookup has no deadline.
  std::string ip;
  uint32_t port;
  // The longest silence.
  Milliseconds timeout;
};

// A TCP connection whose calls block, each with a deadline. Failures are DeviceErrors: "missing" if nothing listens,
// "timeout" for silence, and "lost" once the other side has gone.
class Socket {
 public:
  Socket(Endpoint peer, Deadline deadline);
  ~Socket();
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;

  void send(const void* data, size_t bytes, Deadline deadline);
  void receive(void* data, size_t bytes, Deadline deadline);
  // Whether there is something to receive, be it only the end of the stream.
  bool readable(Milliseconds wait) const;
  bool ended() const;
  [[noreturn]] void failSilent() const;
  [[noreturn]] void failEnded() const;

 private:
  int connect(Deadline deadline);
  bool await(short events, Deadline deadline) const;
  size_t checkTransfer(ssize_t bytes, short events, Deadline deadline) const;

  const Endpoint peer_;
  int descriptor_ = -1;
};

}  // namespace fltv4
