#pragma once

#include <optional>
#include <string>

#include "../device.h"
#include "fault_guard.h"

namespace fltv4 {

// A mapped BAR or file: the only code that touches device memory. Each word is one volatile 32-bit access.
class Mapping final : public Device {
 public:
  // Maps `size` bytes that begin `offset` bytes into the file. A writer locks that file, and `card` unless it is empty.
  // A failure's code is the system call and its errno, such as "mmap:1".
  Mapping(const std::string& path, size_t offset, size_t size, bool writable, const std::string& card);
  ~Mapping() override;
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;

  size_t size() const override { return size_; }
  uint32_t read(uint32_t address) override;
  void write(uint32_t address, uint32_t value) override;
  void readBlock(uint32_t address, uint32_t* words, size_t count) override;
  void writeBlock(uint32_t address, const uint32_t* words, size_t count) override;
  void readFifo(uint32_t address, uint32_t* words, size_t count) override;

 private:
  struct OpenFile {
    OpenFile(const std::string& path, int access);
    ~OpenFile();
    OpenFile(const OpenFile&) = delete;
    void lock() const;
    const int descriptor;
  };

  bool map();
  template <typename Access>
  void guarded(uint32_t address, Access access);
  [[noreturn, gnu::cold]] void failAccess(uint32_t address);
  void checkWritable() const;

  const std::string path_;
  const size_t offset_;
  const size_t size_;
  const bool writable_;
  std::optional<OpenFile> card_;
  std::optional<OpenFile> file_;
  FaultGuard mapped_;
};

}  // namespace fltv4
