// The readout as one would write it in C++ for one generation 3 board: what the driver is measured against.
#pragma once

#include <cstdint>

#include "device.h"

namespace baseline {

struct Job {
  fltv4::Device& device;
  uint32_t slot;
  double seconds;
  // The run file, or -1 to make the records and drop them.
  int file;
};

// Each reads a running crate for the job's time, and returns the number of events.
uint64_t readEnergies(const Job& job);
uint64_t readTraces(const Job& job);
uint64_t readSltFifo(const Job& job);

}  // namespace baseline
