#pragma once

#include <node_api.h>

#include <span>

namespace fltv4 {

struct Call {
  const char* name;
  // Takes its Handle from the callback's data.
  napi_callback function;
};

// The functions of a JavaScript handle.
std::span<const Call> handleCalls();

}  // namespace fltv4
