#pragma once

#include <array>

#include "scenario.h"

// Manual, section 7: the AD9222.
namespace fltv4::sim {

// What one output of a chip sends.
struct AdcOutput {
  enum Kind : uint8_t { kSignal, kWords, kPn9, kPn23 };
  bool operator==(const AdcOutput&) const = default;
  // Not for kSignal.
  void render(Tick from, int count, int32_t* samples) const;

  Kind kind = kSignal;
  // For even and odd ticks. They are XORed on to a PN sequence.
  std::array<uint16_t, 2> words{};
};

constexpr AdcOutput kSilentOutput{.kind = AdcOutput::kWords};

class AdcChip {
 public:
  AdcChip();
  uint8_t read(uint8_t address) const;
  // Returns what is wrong with the write, or null.
  const char* write(uint8_t address, uint8_t value);
  AdcOutput output(int index, const Readings& readings) const;

 private:
  using Registers = std::array<uint8_t, 256>;
  // Data outputs A to H, then the clock outputs FCO and DCO.
  static constexpr int kOutputs = 10;
  uint32_t selected() const;

  Registers common_{};
  std::array<Registers, kOutputs> staged_{}, active_{};
};

}  // namespace fltv4::sim
