#pragma once

#include <node_api.h>

namespace fltv4 {

// Exports the functions that take a handle's index (BusCalls in lib/bus/addon.ts).
void exportCalls(napi_env env, napi_value exports);

}  // namespace fltv4
