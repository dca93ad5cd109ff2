#pragma once

#include <bit>
#include <cstdint>
#include <span>

#include "device.h"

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
  bool writes = false;
};

// Checks every address that the steps can reach.
inline Plan checkSteps(std::span<const Step> steps, size_t size) {
  Plan plan;
  int topBit = -1;
  for (const Step& step : steps) {
    checkSpan(size, step.address, step.kind == Step::kReadBlock ? step.argument : 1);
    switch (step.kind) {
      case Step::kWrite:
        plan.writes = true;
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

// Performs steps that checkSteps has passed.
struct Runner {
  Device& device;
  uint32_t* next;
  // Room in the results beyond what the steps of fixed length need.
  uint64_t spare;
  uint64_t writes = 0;

  void perform(std::span<const Step> steps) {
    uint32_t selector = 0;
    for (const Step& step : steps) {
      switch (step.kind) {
        case Step::kRead:
          read(step.address, 1);
          break;
        case Step::kWrite:
          device.write(step.address, step.argument);
          writes++;
          break;
        case Step::kReadBlock:
          read(step.address, step.argument);
          break;
        case Step::kReadFifo:
          device.readFifo(step.address, next, step.argument);
          next += step.argument;
          break;
        case Step::kReadSelector:
          selector = device.read(step.address);
          *next++ = selector;
          selector >>= step.argument;
          break;
        case Step::kReadSelected:
          readSelected(step, selector);
          break;
      }
    }
  }

  void read(uint32_t address, uint32_t count) {
    if (count == 1) {
      *next = device.read(address);
    } else {
      device.readBlock(address, next, count);
    }
    next += count;
  }

  void readSelected(const Step& step, uint32_t selector) {
    for (; selector != 0; selector &= selector - 1) {
      if (step.argument > spare) throw DeviceError("input", "The results have no room for the selected words.");
      spare -= step.argument;
      read(step.address + std::countr_zero(selector) * step.stride, step.argument);
    }
  }
};

}  // namespace fltv4
