#pragma once

#include <span>

#include "device.h"

namespace fltv4 {

// A device for which each call is a round trip, so that accesses are better gathered.
class Remote : public Device {
 public:
  // These may be put off until flush(), and `words` must stay valid until then. One that throws forgets the rest.
  virtual void queueRead(uint32_t address, uint32_t* words, size_t count) = 0;
  virtual void queueFifo(uint32_t address, uint32_t* words, size_t count) = 0;
  virtual void queueWrite(uint32_t address, const uint32_t* words, size_t count) = 0;
  virtual void flush() = 0;
  // Throws if the other side has gone. Makes no access.
  virtual void checkLink() = 0;
  // Sends any other command to the server. Returns the number of words put into `reply`.
  virtual size_t ask(uint32_t command, std::span<const uint32_t> payload, std::span<uint32_t> reply) = 0;

  uint32_t read(uint32_t address) final {
    uint32_t value;
    readBlock(address, &value, 1);
    return value;
  }

  void write(uint32_t address, uint32_t value) final { writeBlock(address, &value, 1); }

  void readBlock(uint32_t address, uint32_t* words, size_t count) final {
    queueRead(address, words, count);
    flush();
  }

  void writeBlock(uint32_t address, const uint32_t* words, size_t count) final {
    queueWrite(address, words, count);
    flush();
  }

  void readFifo(uint32_t address, uint32_t* words, size_t count) final {
    queueFifo(address, words, count);
    flush();
  }
};

}  // namespace fltv4
