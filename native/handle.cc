#include "handle.h"

#include <algorithm>
#include <mutex>
#include <unordered_map>

namespace fltv4 {
namespace {

constexpr napi_type_tag kHandleTag = {0x9d1f4c7a52e84b06, 0xa3c58e0b71d2f649};

// Lets a number name a device across threads.
struct Registry {
  std::mutex mutex;
  uint32_t lastId = 0;
  std::unordered_map<uint32_t, std::weak_ptr<Opened>> devices;
};

// Never destroyed, because workers may still be ending while the process exits.
Registry& registry() {
  static auto* instance = new Registry;
  return *instance;
}

// Runs when the JavaScript object has been collected, or its thread ends.
void release(napi_env, void* handle, void* index) {
  handleTable()[reinterpret_cast<uintptr_t>(index)] = nullptr;
  delete static_cast<Handle*>(handle);
}

Napi::Value expose(napi_env env, std::shared_ptr<Opened> opened, bool original) {
  auto handle = std::make_unique<Handle>(Handle{std::move(opened), original});
  napi_value object, number;
  require(napi_create_object(env, &object));
  require(napi_type_tag_object(env, object, &kHandleTag));
  HandleTable& table = handleTable();
  const uintptr_t index = std::find(table.begin(), table.end(), nullptr) - table.begin();
  if (index == table.size()) table.push_back(nullptr);
  require(napi_wrap(env, object, handle.get(), release, reinterpret_cast<void*>(index), nullptr));
  table[index] = handle.release();
  require(napi_create_uint32(env, index, &number));
  require(napi_set_named_property(env, object, "index", number));
  return Napi::Value(env, object);
}

Handle& unwrap(Napi::Value value) {
  bool tagged = false;
  void* handle = nullptr;
  if (value.IsObject()) require(napi_check_object_type_tag(value.Env(), value, &kHandleTag, &tagged));
  if (!tagged) throw DeviceError("input", "This is not the handle of a device.");
  require(napi_unwrap(value.Env(), value, &handle));
  return *static_cast<Handle*>(handle);
}

}  // namespace

HandleTable& handleTable() {
  thread_local HandleTable table;
  return table;
}

Opened::Opened(std::shared_ptr<Device> device)
    : size(device->size()), remote(dynamic_cast<Remote*>(device.get())), device(std::move(device)) {}

Opened::~Opened() {
  std::lock_guard guard(registry().mutex);
  registry().devices.erase(id);
}

void Handle::close() {
  closed = true;
  if (!original) return;
  std::lock_guard guard(opened->lock);
  opened->device.reset();
}

uint32_t Handle::share() {
  std::lock_guard guard(registry().mutex);
  if (opened->id == 0) registry().devices[opened->id = ++registry().lastId] = opened;
  return opened->id;
}

Napi::Value adopt(Napi::Env env, std::shared_ptr<Device> device) {
  return expose(env, std::make_shared<Opened>(std::move(device)), true);
}

Napi::Value attach(Napi::Env env, uint32_t id) {
  Handle probe;
  {
    std::lock_guard guard(registry().mutex);
    if (const auto found = registry().devices.find(id); found != registry().devices.end()) {
      probe.opened = found->second.lock();
    }
  }
  if (!probe.opened) refuseClosed();
  Lease{probe};  // Throws if the original is closed.
  return expose(env, probe.opened, false);
}

Lease::Lease(Napi::Value handle) : Lease(unwrap(handle)) {}

void refuseClosed() { throw DeviceError("closed", "The device is closed. Open it again to use it."); }

}  // namespace fltv4
