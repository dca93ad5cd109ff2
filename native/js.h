#pragma once

#include <napi.h>

#include <exception>

#include "device.h"

namespace fltv4 {

// Runs `work`, and turns what it throws into a JavaScript error. Only plain N-API calls raise it: in a worker that is
// being terminated they fail quietly, where the C++ wrappers may abort the process.
template <typename Work>
napi_value catching(napi_env env, Work work) {
  try {
    return work();
  } catch (const DeviceError& error) {
    napi_throw_error(env, error.code.c_str(), error.what());
  } catch (const Napi::Error& error) {
    napi_value value = nullptr;
    if (napi_get_reference_value(env, error, &value) == napi_ok && value) napi_throw(env, value);
  } catch (const std::exception& error) {
    napi_throw_error(env, "fault", error.what());
  }
  return nullptr;
}

// Exports a function that may throw DeviceError. The code "input" marks a mistake of the caller.
template <Napi::Value (*function)(const Napi::CallbackInfo&)>
void exportFunction(Napi::Object exports, const char* name) {
  const napi_callback call = [](napi_env env, napi_callback_info info) {
    return catching(env, [&]() -> napi_value { return function(Napi::CallbackInfo(env, info)); });
  };
  napi_value value = nullptr;
  if (napi_create_function(exports.Env(), name, NAPI_AUTO_LENGTH, call, nullptr, &value) != napi_ok) return;
  napi_set_named_property(exports.Env(), exports, name, value);
}

// For plain N-API calls that fail only when memory runs out or the thread is ending.
inline void require(napi_status status) {
  if (status != napi_ok) throw DeviceError("closed", "The thread that uses the device is ending.");
}

}  // namespace fltv4
