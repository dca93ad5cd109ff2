#include <napi.h>

#include "handle.h"
#include "loops.h"

namespace {

volatile uint32_t memory[4096];

// The least that a register read through N-API can be: one argument, one bounds check, one load.
napi_value bareRead(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value argument, result = nullptr;
  uint32_t address = 0;
  napi_get_cb_info(env, info, &count, &argument, nullptr, nullptr);
  napi_get_value_uint32(env, argument, &address);
  if (address < sizeof memory) napi_create_uint32(env, memory[address / 4], &result);
  return result;
}

// Takes (handle, boards, seconds, file), and runs on the very device object that the driver's handle holds.
template <uint64_t (*loop)(const baseline::Job&)>
Napi::Value run(const Napi::CallbackInfo& info) {
  void* handle = nullptr;
  if (napi_unwrap(info.Env(), info[0], &handle) != napi_ok) throw Napi::Error::New(info.Env(), "Not a handle.");
  fltv4::Device& device = *static_cast<fltv4::Handle*>(handle)->opened->device;
  const baseline::Job job{device, info[1].ToNumber(), info[2].ToNumber(), info[3].ToNumber()};
  return Napi::Number::New(info.Env(), loop(job));
}

Napi::Object init(Napi::Env env, Napi::Object exports) {
  napi_value read;
  napi_create_function(env, "bareRead", NAPI_AUTO_LENGTH, bareRead, nullptr, &read);
  exports["bareRead"] = read;
  exports["readEnergies"] = Napi::Function::New(env, run<baseline::readEnergies>);
  exports["readAndDrop"] = Napi::Function::New(env, run<baseline::readAndDrop>);
  exports["readTraces"] = Napi::Function::New(env, run<baseline::readTraces>);
  exports["readSltFifo"] = Napi::Function::New(env, run<baseline::readSltFifo>);
  return exports;
}

}  // namespace

NODE_API_MODULE(baseline, init)
