#pragma once

#include <napi.h>

#include <memory>
#include <mutex>

#include "device.h"
#include "js.h"
#include "remote.h"
#include "ticket_lock.h"

namespace fltv4 {

// An open device, common to all threads.
struct Opened {
  explicit Opened(std::shared_ptr<Device> device);
  ~Opened();
  const uint32_t id;
  const size_t size;
  // The same object as `device`, if that is remote.
  Remote* const remote;
  TicketLock lock;
  // Null once closed. Guarded by `lock`.
  std::shared_ptr<Device> device;
};

// One thread's hold on an open device.
struct Handle {
  void close();
  std::shared_ptr<Opened> opened;
  bool original = false;
  bool closed = false;
  bool readOnly = false;
  uint64_t reads = 0;
  uint64_t writes = 0;
};

// Makes the JavaScript handle that owns a device (NativeHandle in lib/bus/addon.ts).
Napi::Value adopt(Napi::Env env, std::shared_ptr<Device> device);

// Makes a further handle, in any thread, on the device with that id.
Napi::Value attach(Napi::Env env, uint32_t id);

[[noreturn]] void refuseClosed();

// Sole use of a handle's device while it lives. Throws DeviceError if closed. Run no JavaScript while holding one.
class Lease {
 public:
  explicit Lease(Napi::Value handle);
  explicit Lease(Handle& handle) : opened_(*handle.opened), guard_(opened_.lock) {
    if (handle.closed || !opened_.device) refuseClosed();
  }
  Device& device() const { return *opened_.device; }

 private:
  Opened& opened_;
  std::lock_guard<TicketLock> guard_;
};

}  // namespace fltv4
