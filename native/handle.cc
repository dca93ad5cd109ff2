#include "handle.h"

#include <atomic>
#include <unordered_map>

#include "calls.h"

namespace fltv4 {
namespace {

constexpr napi_type_tag kHandleTag = {0x9d1f4c7a52e84b06, 0xa3c58e0b71d2f649};

// Lets a number name a device across threads.
struct Registry {
  std::atomic<uint32_t> lastId{0};
  std::mutex mutex;
  std::unordered_map<uint32_t, std::weak_ptr<Opened>> devices;
};

// Never destroyed, because workers may still be ending while the process exits.
Registry& registry() {
  static auto* instance = new Registry;
  return *instance;
}

// The handle lives until the last object that points at it is collected, or its thread ends.
void retain(napi_env env, napi_value object, const std::shared_ptr<Handle>& handle) {
  using Owner = std::shared_ptr<Handle>;
  auto owner = std::make_unique<Owner>(handle);
  const napi_finalize release = [](napi_env, void* data, void*) { delete static_cast<Owner*>(data); };
  require(napi_add_finalizer(env, object, owner.get(), release, nullptr, nullptr));
  owner.release();
}

// Each function carries its handle as data, which is several times cheaper than unwrapping an argument or `this`.
Napi::Value expose(napi_env env, std::shared_ptr<Opened> opened, bool original) {
  const auto handle = std::make_shared<Handle>(Handle{std::move(opened), original});
  napi_value object, value;
  require(napi_create_object(env, &object));
  retain(env, object, handle);
  require(napi_wrap(env, object, handle.get(), nullptr, nullptr, nullptr));
  require(napi_type_tag_object(env, object, &kHandleTag));
  require(napi_create_uint32(env, handle->opened->id, &value));
  require(napi_set_named_property(env, object, "id", value));
  for (const Call& call : handleCalls()) {
    require(napi_create_function(env, call.name, NAPI_AUTO_LENGTH, call.function, handle.get(), &value));
    retain(env, value, handle);
    require(napi_set_named_property(env, object, call.name, value));
  }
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

Opened::Opened(std::shared_ptr<Device> device)
    : id(++registry().lastId),
      size(device->size()),
      remote(dynamic_cast<Remote*>(device.get())),
      device(std::move(device)) {}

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

Napi::Value adopt(Napi::Env env, std::shared_ptr<Device> device) {
  const auto opened = std::make_shared<Opened>(std::move(device));
  {
    std::lock_guard guard(registry().mutex);
    registry().devices[opened->id] = opened;
  }
  return expose(env, opened, true);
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
