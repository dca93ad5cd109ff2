#include <napi.h>

#include "bar/mapping.h"
#include "calls.h"
#include "handle.h"
#include "orca/client.h"
#include "sim/binding.h"

namespace fltv4 {
namespace {

uint32_t takeWord(Napi::Value value) {
  uint32_t word;
  if (napi_get_value_uint32(value.Env(), value, &word) != napi_ok) throw DeviceError("input", "Expected a number.");
  return word;
}

std::string takeText(Napi::Value value) {
  size_t length;
  if (napi_get_value_string_utf8(value.Env(), value, nullptr, 0, &length) != napi_ok) {
    throw DeviceError("input", "Expected a string.");
  }
  std::string text(length, '\0');
  require(napi_get_value_string_utf8(value.Env(), value, text.data(), length + 1, nullptr));
  return text;
}

bool takeFlag(Napi::Value value) {
  bool flag;
  if (napi_get_value_bool(value.Env(), value, &flag) != napi_ok) throw DeviceError("input", "Expected a boolean.");
  return flag;
}

// (path, offset, size, writable, card?)
Napi::Value mapFile(const Napi::CallbackInfo& info) {
  const uint32_t offset = takeWord(info[1]), size = takeWord(info[2]);
  if (offset % 4 != 0 || size % 4 != 0) throw DeviceError("input", "A window must consist of whole words.");
  const std::string card = info[4].IsUndefined() ? "" : takeText(info[4]);
  return adopt(info.Env(), std::make_shared<Mapping>(takeText(info[0]), offset, size, takeFlag(info[3]), card));
}

// (name, ip, port, timeoutMs, bigEndian, writable)
Napi::Value connectOrca(const Napi::CallbackInfo& info) {
  const Endpoint server{takeText(info[0]), takeText(info[1]), takeWord(info[2]), Milliseconds(takeWord(info[3]))};
  const auto client = std::make_shared<OrcaClient>(server, takeFlag(info[4]), takeFlag(info[5]));
  const Napi::Value handle = adopt(info.Env(), client);
  napi_value simulated;
  require(napi_get_boolean(info.Env(), client->simulated(), &simulated));
  require(napi_set_named_property(info.Env(), handle, "simulated", simulated));
  return handle;
}

Napi::Value attachHandle(const Napi::CallbackInfo& info) { return attach(info.Env(), takeWord(info[0])); }

}  // namespace

Napi::Object init(Napi::Env env, Napi::Object exports) {
  exportFunction<mapFile>(exports, "map");
  exportFunction<connectOrca>(exports, "connect");
  exportFunction<attachHandle>(exports, "attach");
  exportCalls(env, exports);
  initSim(env, exports);
  return exports;
}

}  // namespace fltv4

using fltv4::init;
NODE_API_MODULE(fltv4, init)
