#pragma once

#include <napi.h>

namespace fltv4 {

// Exports SimAddon of lib/bus/sim/native.ts.
void initSim(Napi::Env env, Napi::Object exports);

}  // namespace fltv4
