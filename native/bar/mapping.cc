#include "mapping.h"

#include <endian.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>

#include "fault_guard.h"

// A macro, because sigsetjmp must be called by the function that makes the accesses.
#define GUARD_ACCESS(address)       \
  FaultGuard guard(window_, size_); \
  if (sigsetjmp(guard.escape, 0) != 0) failAccess(address)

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
  void* mapped =
      mmap(nullptr, offset + size, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED, file_->descriptor, 0);
  if (mapped == MAP_FAILED) failOpening("mmap");
  window_ = static_cast<char*>(mapped) + offset;
  // A core dump would read every register, FIFOs included.
  madvise(mapped, offset + size, MADV_DONTDUMP);
  installFaultHandler();
}

Mapping::~Mapping() { munmap(window_ - offset_, offset_ + size_); }

void Mapping::failAccess(uint32_t address) const {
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
  GUARD_ACCESS(address);
  return le32toh(*at(address));
}

void Mapping::write(uint32_t address, uint32_t value) {
  checkWritable();
  GUARD_ACCESS(address);
  *at(address) = htole32(value);
}

// The loops are functions of their own, because a compiler keeps variables in memory in one that calls sigsetjmp.
namespace {

template <size_t step>
[[gnu::noinline]] void load(const volatile uint32_t* from, uint32_t* words, size_t count) {
#pragma GCC unroll 8
  for (size_t i = 0; i < count; i++) words[i] = le32toh(from[i * step]);
}

[[gnu::noinline]] void store(volatile uint32_t* to, const uint32_t* words, size_t count) {
  for (size_t i = 0; i < count; i++) to[i] = htole32(words[i]);
}

}  // namespace

void Mapping::readBlock(uint32_t address, uint32_t* words, size_t count) {
  GUARD_ACCESS(address);
  load<1>(at(address), words, count);
}

void Mapping::writeBlock(uint32_t address, const uint32_t* words, size_t count) {
  checkWritable();
  GUARD_ACCESS(address);
  store(at(address), words, count);
}

void Mapping::readFifo(uint32_t address, uint32_t* words, size_t count) {
  GUARD_ACCESS(address);
  load<0>(at(address), words, count);
}

}  // namespace fltv4
