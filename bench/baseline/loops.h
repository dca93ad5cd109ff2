// The readout as one would write it in C++ for generation 3 boards: what the driver is measured against.
#pragma once

#include <cstdint>

#include "device.h"

namespace baseline {

struct Job {
  fltv4::Device& device;
  // In slots 1 to this.
  uint32_t boards;
  double seconds;
  // The run file, or -1 to fill a spectrum for each channel from the records.
  int file;
};

// Each reads a running crate for the job's time, and returns the number of events.
uint64_t readEnergies(const Job& job);
// Only the reads of readEnergies, which shows what the software crate itself costs.
uint64_t readAndDrop(const Job& job);
uint64_t readTraces(const Job& job);
uint64_t readSltFifo(const Job& job);

}  // namespace baseline
