#include "socket.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <memory>
#include <sstream>

#include "../device.h"

namespace fltv4 {

Socket::Socket(Endpoint peer, Deadline deadline) : peer_(std::move(peer)) {
  const int error = connect(deadline);
  if (error == 0) return;
  if (descriptor_ >= 0) close(descriptor_);
  throw DeviceError(
      error == ETIMEDOUT ? "timeout" : "missing",
      "Cannot connect to " + peer_.name + " on port " + std::to_string(peer_.port) + ": " + std::strerror(error) + ".");
}

Socket::~Socket() {
  // Closing alone would leave the link open in a child process that has forked but not yet started its program.
  shutdown(descriptor_, SHUT_RDWR);
  close(descriptor_);
}

// Returns an errno.
int Socket::connect(Deadline deadline) {
  addrinfo hints = {};
  hints.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV;
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found;
  if (getaddrinfo(peer_.ip.c_str(), std::to_string(peer_.port).c_str(), &hints, &found) != 0) return EINVAL;
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> address(found, freeaddrinfo);

  descriptor_ = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (descriptor_ < 0) return errno;
  const int on = 1;
  setsockopt(descriptor_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (::connect(descriptor_, address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS) return errno;
  if (!await(POLLOUT, deadline)) return ETIMEDOUT;
  int error = 0;
  socklen_t size = sizeof error;
  return getsockopt(descriptor_, SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error : errno;
}

bool Socket::await(short events, Deadline deadline) const {
  for (pollfd watched = {descriptor_, events, 0};;) {
    const auto left = std::chrono::ceil<Milliseconds>(deadline - std::chrono::steady_clock::now()).count();
    const int ready = poll(&watched, 1, left > 0 ? left : 0);
    if (ready >= 0 || errno != EINTR) return ready > 0;
  }
}

// Takes the result of send or recv. Where that moved nothing, waits until it is worth calling again.
size_t Socket::checkTransfer(ssize_t bytes, short events, Deadline deadline) const {
  if (bytes > 0) return bytes;
  if (bytes == 0 || (errno != EAGAIN && errno != EINTR)) failEnded();
  if (!await(events, std::min(deadline, after(peer_.timeout)))) failSilent();
  return 0;
}

void Socket::send(const void* data, size_t bytes, Deadline deadline) {
  for (size_t done = 0; done < bytes;) {
    const char* rest = static_cast<const char*>(data) + done;
    done += checkTransfer(::send(descriptor_, rest, bytes - done, MSG_NOSIGNAL), POLLOUT, deadline);
  }
}

void Socket::receive(void* data, size_t bytes, Deadline deadline) {
  for (size_t done = 0; done < bytes;) {
    done += checkTransfer(recv(descriptor_, static_cast<char*>(data) + done, bytes - done, 0), POLLIN, deadline);
  }
}

bool Socket::readable(Milliseconds wait) const { return await(POLLIN, after(wait)); }

bool Socket::ended() const { return await(POLLRDHUP, after(Milliseconds(0))); }

void Socket::failSilent() const {
  std::ostringstream message;
  message << peer_.name << " has not answered within " << peer_.timeout.count() / 1000.0
          << " s. Check the server and the network, then open the device again.";
  throw DeviceError("timeout", message.str());
}

void Socket::failEnded() const {
  throw DeviceError("lost", peer_.name + " has closed the connection. Check the server, then open the device again.");
}

}  // namespace fltv4
