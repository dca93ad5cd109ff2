#include "mapping.h"

#include <endian.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>

namespace fltv4 {
namespace {

[[noreturn]] void failOpening(const char* call) {
  const int error = errno;
  throw DeviceError(std::string(call) + ":" + std::to_string(error), std::strerror(error));
}

}  // namespace

// O_SYNC asks a device node for an uncached mapping, and O_NONBLOCK keeps one from stalling the call.
Mapping::OpenFile::OpenFile(const std::string& path, int access)
    : descriptor(open(path.c_str(), access | O_CLOEXEC | O_SYNC | O_NONBLOCK | O_NOCTTY)) {
  if (descriptor < 0) failOpening("open");
}

Mapping::OpenFile::~OpenFile() {
  // Closing alone would leave the lock with a child process that has forked but not yet started its program.
  flock(descriptor, LOCK_UN);
  close(descriptor);
}

void Mapping::OpenFile::lock() const {
  if (flock(descriptor, LOCK_EX | LOCK_NB) != 0) failOpening("flock");
}

Mapping::Mapping(const std::string& path, size_t offset, size_t size, bool writable, const std::string& card)
    : path_(path), offset_(offset), size_(size), writable_(writable) {
  // The card comes first, since a driver may act on the opening and closing of its node.
  if (writable && !card.empty()) card_.emplace(card, O_RDONLY).lock();
  file_.emplace(path, writable ? O_RDWR : O_RDONLY);
  if (writable) file_->lock();
  if (!map()) failOpening("mmap");
  installFaultHandler();
}

Mapping::~Mapping() { munmap(mapped_.begin, mapped_.size); }

bool Mapping::map() {
  const size_t size = offset_ + size_;
  void* begin = mmap(nullptr, size, PROT_READ | (writable_ ? PROT_WRITE : 0), MAP_SHARED, file_->descriptor, 0);
  if (begin == MAP_FAILED) return false;
  // A core dump would read every register, FIFOs included.
  madvise(begin, size, MADV_DONTDUMP);
  if (mapped_.begin) munmap(mapped_.begin, mapped_.size);
  mapped_ = {static_cast<char*>(begin), size};
  return true;
}

template <typename Access>
void Mapping::guarded(uint32_t address, Access access) {
  auto* const at = reinterpret_cast<volatile uint32_t*>(mapped_.begin + offset_ + address);
  if (!mapped_.survives([&] { access(at); })) failAccess(address);
}

void Mapping::failAccess(uint32_t address) {
  // Until the device can be mapped again, every access fails.
  map();
  char hex[16];
  std::snprintf(hex, sizeof hex, "0x%06X", address);
  throw DeviceError("lost", "Bus error at " + std::string(hex) + " of " + path_ +
                                ": the device was removed, a kernel driver claimed it, or the file was cut short. "
                                "Check the device, then open it again.");
}

void Mapping::checkWritable() const {
  if (!writable_) throw DeviceError("denied", path_ + " is mapped read-only.");
}

uint32_t Mapping::read(uint32_t address) {
  uint32_t word;
  guarded(address, [&](volatile uint32_t* at) { word = le32toh(*at); });
  return word;
}

void Mapping::write(uint32_t address, uint32_t value) { writeBlock(address, &value, 1); }

void Mapping::readBlock(uint32_t address, uint32_t* words, size_t count) {
  guarded(address, [=](volatile uint32_t* at) {
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) words[i] = le32toh(at[i]);
  });
}

void Mapping::writeBlock(uint32_t address, const uint32_t* words, size_t count) {
  checkWritable();
  guarded(address, [=](volatile uint32_t* at) {
    for (size_t i = 0; i < count; i++) at[i] = htole32(words[i]);
  });
}

void Mapping::readFifo(uint32_t address, uint32_t* words, size_t count) {
  guarded(address, [=](volatile uint32_t* at) {
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) words[i] = le32toh(*at);
  });
}

}  // namespace fltv4
