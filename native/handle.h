#pragma once

#include <napi.h>

#include <memory>
#include <vector>

#include "device.h"
#include "js.h"
#include "remote.h"
#include "ticket_lock.h"

namespace fltv4 {

// An open device, common to all threads.
struct Opened {
  explicit Opened(std::shared_ptr<Device> device);
  ~Opened();
  const size_t size;
  // The same object as `device`, if that is remote.
  Remote* const remote;
  // 0 until it is shared. Before that only one thread knows it, and the lock is not taken.
  uint32_t id = 0;
  TicketLock lock;
  // Null once closed. Guarded by `lock`.
  std::shared_ptr<Device> device;
};

// One thread's hold on an open device.
struct Handle {
  void close();
  // Returns the id by which any thread can attach.
  uint32_t share();
  std::shared_ptr<Opened> opened;
  bool original = false;
  bool closed = false;
  bool readOnly = false;
  uint64_t reads = 0;
  uint64_t writes = 0;
};

// This thread's handles by their `index`, which is several times cheaper to pass than an object is to unwrap.
using HandleTable = std::vector<Handle*>;
HandleTable& handleTable();

// Makes the JavaScript handle that owns a device (NativeHandle in lib/bus/addon.ts).
Napi::Value adopt(Napi::Env env, std::shared_ptr<Device> device);

// Makes a further handle, in any thread, on the device with that id.
Napi::Value attach(Napi::Env env, uint32_t id);

[[noreturn]] void refuseClosed();

// Sole use of a handle's device while it lives. Throws DeviceError if closed. Run no JavaScript while holding one.
class Lease {
 public:
  explicit Lease(Napi::Value handle);
  explicit Lease(Handle& handle) : opened_(*handle.opened), lock_(opened_.id != 0 ? &opened_.lock : nullptr) {
    if (lock_) lock_->lock();
    if (!handle.closed && opened_.device) return;
    if (lock_) lock_->unlock();
    refuseClosed();
  }
  ~Lease() {
    if (lock_) lock_->unlock();
  }
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;
  Device& device() const { return *opened_.device; }

 private:
  Opened& opened_;
  TicketLock* const lock_;
};

}  // namespace fltv4
