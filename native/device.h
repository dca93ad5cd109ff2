#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>

namespace fltv4 {

// A failed operation. `code` reaches JavaScript as the error's code.
struct DeviceError : std::runtime_error {
  DeviceError(std::string code, const std::string& message) : std::runtime_error(message), code(std::move(code)) {}
  std::string code;
};

// A window of 32-bit words. Callers pass aligned byte addresses inside size(), and let one thread in at a time.
class Device {
 public:
  virtual ~Device() = default;
  virtual size_t size() const = 0;
  virtual uint32_t read(uint32_t address) = 0;
  virtual void write(uint32_t address, uint32_t value) = 0;
  virtual void readBlock(uint32_t address, uint32_t* words, size_t count) = 0;
  virtual void writeBlock(uint32_t address, const uint32_t* words, size_t count) = 0;
  // Reads one address `count` times.
  virtual void readFifo(uint32_t address, uint32_t* words, size_t count) = 0;
};

}  // namespace fltv4
