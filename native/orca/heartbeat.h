#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "socket.h"

namespace fltv4 {

// Calls `beat` at intervals until it returns false. It has its own thread, so a busy program does not look dead.
class Heartbeat {
 public:
  Heartbeat(Milliseconds interval, std::function<bool()> beat)
      : thread_([this, interval, beat = std::move(beat)] {
          std::unique_lock lock(mutex_);
          while (!wake_.wait_for(lock, interval, [this] { return ended_; }) && beat()) {
          }
        }) {}

  ~Heartbeat() {
    {
      const std::lock_guard lock(mutex_);
      ended_ = true;
    }
    wake_.notify_one();
    thread_.join();
  }

 private:
  std::mutex mutex_;
  std::condition_variable wake_;
  bool ended_ = false;
  std::thread thread_;
};

}  // namespace fltv4
