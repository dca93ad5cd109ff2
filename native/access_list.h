#pragma once

#include <bit>
#include <cstdint>
#include <span>

#include "device.h"
#include "remote.h"

namespace fltv4 {

// As lib/bus/access-list.ts lays it out.
struct Step {
  enum Kind : uint32_t { kRead, kWrite, kReadBlock, kReadFifo, kReadSelector, kReadSelected };
  uint32_t kind;
  uint32_t address;
  // The value, count or shift.
  uint32_t argument;
  uint32_t stride;
};

// The wording of a refusal is left to lib/bus/checks.ts, which every backend shares.
[[noreturn, gnu::cold, gnu::noinline]] inline void refuseArguments() {
  throw DeviceError("input", "An argument of a bus access is out of range.");
}

inline void checkSpan(size_t size, uint64_t address, uint64_t words) {
  if (address % 4 != 0 || address >= size || words > (size - address) / 4) refuseArguments();
}

// What one pass of a list does, whatever its selectors turn out to be.
struct Plan {
  uint64_t reads = 0;
  uint64_t writes = 0;
};

// Checks every address that the steps can reach.
inline Plan checkSteps(std::span<const Step> steps, size_t size) {
  Plan plan;
  int topBit = -1;
  for (const Step& step : steps) {
    checkSpan(size, step.address, step.kind == Step::kReadBlock ? step.argument : 1);
    switch (step.kind) {
      case Step::kWrite:
        plan.writes++;
        break;
      case Step::kReadSelector:
        if (step.argument > 31) refuseArguments();
        topBit = 31 - step.argument;
        [[fallthrough]];
      case Step::kRead:
        plan.reads++;
        break;
      case Step::kReadBlock:
      case Step::kReadFifo:
        plan.reads += step.argument;
        break;
      case Step::kReadSelected:
        if (topBit < 0 || step.stride % 4 != 0) refuseArguments();
        checkSpan(size, step.address + uint64_t{step.stride} * topBit, step.argument);
        break;
      default:
        refuseArguments();
    }
  }
  return plan;
}

// Makes each access at once.
struct DirectPort {
  Device& device;
  void read(uint32_t address, uint32_t* words, size_t count) {
    if (count == 1) {
      *words = device.read(address);
    } else {
      device.readBlock(address, words, count);
    }
  }
  void readFifo(uint32_t address, uint32_t* words, size_t count) { device.readFifo(address, words, count); }
  void write(uint32_t address, const uint32_t& value) { device.write(address, value); }
  void flush() {}
};

// Gathers accesses until a result is needed.
struct RemotePort {
  Remote& device;
  void read(uint32_t address, uint32_t* words, size_t count) { device.queueRead(address, words, count); }
  void readFifo(uint32_t address, uint32_t* words, size_t count) { device.queueFifo(address, words, count); }
  void write(uint32_t address, const uint32_t& value) { device.queueWrite(address, &value, 1); }
  void flush() { device.flush(); }
};

// Performs steps that checkSteps has passed, and returns the end of what they read.
// `spare` is the room in the results beyond what the steps of fixed length need.
template <typename Port>
uint32_t* performSteps(Port port, std::span<const Step> steps, uint32_t repeat, uint32_t* next, uint64_t spare) {
  const uint32_t* awaited = nullptr;
  uint32_t shift = 0, selector = 0;
  const auto read = [&](uint32_t address, uint32_t count) {
    port.read(address, next, count);
    next += count;
  };
  const auto readSelected = [&](const Step& step) {
    if (awaited) {
      port.flush();
      selector = *std::exchange(awaited, nullptr) >> shift;
    }
    for (uint32_t bits = selector; bits != 0; bits &= bits - 1) {
      if (step.argument > spare) {
        port.flush();
        throw DeviceError("input", "The results have no room for the selected words.");
      }
      spare -= step.argument;
      read(step.address + std::countr_zero(bits) * step.stride, step.argument);
    }
  };
  for (uint32_t pass = 0; pass < repeat; pass++) {
    for (const Step& step : steps) {
      switch (step.kind) {
        case Step::kReadSelector:
          awaited = next;
          shift = step.argument;
          [[fallthrough]];
        case Step::kRead:
          read(step.address, 1);
          break;
        case Step::kWrite:
          port.write(step.address, step.argument);
          break;
        case Step::kReadBlock:
          read(step.address, step.argument);
          break;
        case Step::kReadFifo:
          port.readFifo(step.address, next, step.argument);
          next += step.argument;
          break;
        case Step::kReadSelected:
          readSelected(step);
          break;
      }
    }
  }
  port.flush();
  return next;
}

}  // namespace fltv4
