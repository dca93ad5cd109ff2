#include <napi.h>

#include "bar/mapping.h"
#include "handle.h"

namespace fltv4 {
namespace {

uint32_t takeWord(Napi::Value value) {
  uint32_t word;
  if (napi_get_value_uint32(value.Env(), value, &word) != napi_ok) throw DeviceError("input", "Expected a number.");
  return word;
}

// (path, offset, size, writable)
Napi::Value mapFile(const Napi::CallbackInfo& info) {
  if (!info[0].IsString() || !info[3].IsBoolean()) throw DeviceError("input", "Expected a path and a flag.");
  const uint32_t offset = takeWord(info[1]), size = takeWord(info[2]);
  if (offset % 4 != 0 || size % 4 != 0) throw DeviceError("input", "A window must consist of whole words.");
  const std::string path = info[0].As<Napi::String>();
  return adopt(info.Env(), std::make_shared<Mapping>(path, offset, size, info[3].As<Napi::Boolean>().Value()));
}

Napi::Value attachHandle(const Napi::CallbackInfo& info) { return attach(info.Env(), takeWord(info[0])); }

}  // namespace

Napi::Object init(Napi::Env env, Napi::Object exports) {
  exportFunction<mapFile>(exports, "map");
  exportFunction<attachHandle>(exports, "attach");
  return exports;
}

}  // namespace fltv4

using fltv4::init;
NODE_API_MODULE(fltv4, init)
