#include "loops.h"

#include <unistd.h>

#include <algorithm>
#include <bit>
#include <chrono>
#include <cstring>
#include <vector>

namespace baseline {
namespace {

using Clock = std::chrono::steady_clock;

constexpr uint32_t kPostTrigger = 1024;

// Gathers records, and writes them 512 KiB at a time as the driver does.
class Output {
 public:
  explicit Output(int file) : file_(file) {}

  uint32_t* take(size_t words) {
    if (used_ + words > words_.size()) flush();
    used_ += words;
    return &words_[used_ - words];
  }

  void flush() {
    const auto bytes = static_cast<ssize_t>(used_ * 4);
    if (file_ >= 0 && write(file_, words_.data(), bytes) != bytes) throw std::runtime_error("Cannot write the file.");
    for (size_t at = 0; file_ < 0 && at < used_; at += 7) {
      const uint32_t slot = words_[at + 1] >> 16, channel = words_[at + 1] >> 8 & 31, energy = words_[at + 6] & 0xFFFFF;
      spectra_[((slot - 1) * 24 + channel) * 1024 + (energy >> 10)]++;
    }
    // Keeps the compiler from dropping spectra that nobody reads.
    asm volatile("" : : "r"(spectra_.data()) : "memory");
    used_ = 0;
  }

 private:
  const int file_;
  std::vector<uint32_t> words_ = std::vector<uint32_t>(128 * 1024);
  std::vector<uint32_t> spectra_ = std::vector<uint32_t>(20 * 24 * 1024);
  size_t used_ = 0;
};

template <typename Pass>
uint64_t repeat(const Job& job, Pass pass) {
  Output output(job.file);
  uint64_t events = 0;
  for (const auto end = Clock::now() + std::chrono::duration<double>(job.seconds); Clock::now() < end;) {
    events += pass(output);
  }
  output.flush();
  return events;
}

// One status read, then all the entries that it shows. `extra` adds to a record what follows its seven words.
template <uint32_t kWords, typename Extra>
uint64_t drain(const Job& job, uint32_t slot, Output& output, Extra extra) {
  fltv4::Device& device = job.device;
  const uint32_t base = slot << 19;
  const uint32_t status = device.read(base + 0x2C);
  if (status & 1 << 28) return 0;
  const uint32_t difference = (status - (status >> 16)) & 511;
  if constexpr (kWords > 7) {
    // An event shows in the FIFO before its trace is complete.
    for (const auto end = Clock::now() + kPostTrigger * std::chrono::nanoseconds(50); Clock::now() < end;) continue;
  }
  uint64_t events = 0;
  for (uint32_t left = difference ? difference : 512; left > 0; left--) {
    const uint32_t first = device.read(base + 0x1800), second = device.read(base + 0x1804);
    const uint32_t map = first >> 8, hits = std::popcount(map), subseconds = second >> 2 & 0x1FFFFFF;
    uint32_t* const records = output.take(hits * kWords);
    uint32_t* record = records;
    for (uint32_t rest = map; rest; rest &= rest - 1, record += kWords) {
      const uint32_t channel = std::countr_zero(rest), third = device.read(base + (channel << 14) + 0x1808);
      const uint32_t page = third >> 24 & 63;
      record[0] = (kWords == 7 ? 2 : 4) << 18 | kWords;
      record[1] = slot << 16 | channel << 8;
      record[3] = subseconds;
      record[4] = map;
      record[5] = 1 << 24 | (second & 3) << 16 | page << 10;
      record[6] = ((first & 0xFF) << 4 | second >> 28) << 20 | (third & 0xFFFFF);
      extra(record, base + (channel << 14), page, subseconds);
    }
    const uint32_t seconds = device.read(base + 0x180C);
    for (uint32_t hit = 0; hit < hits; hit++) records[hit * kWords + 2] = seconds;
    events += hits;
  }
  return events;
}

template <typename Drain>
uint64_t repeatOnBoards(const Job& job, Drain drain) {
  return repeat(job, [&](Output& output) {
    uint64_t events = 0;
    for (uint32_t slot = 1; slot <= job.boards; slot++) events += drain(slot, output);
    return events;
  });
}

}  // namespace

uint64_t readEnergies(const Job& job) {
  return repeatOnBoards(job,
                        [&](uint32_t slot, Output& output) { return drain<7>(job, slot, output, [](auto...) {}); });
}

uint64_t readAndDrop(const Job& job) {
  return repeatOnBoards(job, [&](uint32_t slot, Output&) {
    const uint32_t base = slot << 19, status = job.device.read(base + 0x2C), entries = (status - (status >> 16)) & 511;
    for (uint32_t left = entries; left > 0; left--) {
      const uint32_t channel = std::countr_zero(job.device.read(base + 0x1800) >> 8);
      for (uint32_t offset : {0x1804u, (channel << 14) + 0x1808, 0x180Cu}) job.device.read(base + offset);
    }
    return entries;
  });
}

uint64_t readTraces(const Job& job) {
  const auto addTrace = [&](uint32_t* record, uint32_t channelBase, uint32_t page, uint32_t subseconds) {
    uint32_t ring[1024];
    job.device.write(0xB80008, 0x100 | page);
    job.device.readBlock(channelBase + 0x3000, ring, 1024);
    const size_t oldest = (subseconds + kPostTrigger) % 2048 * 2;
    auto* const samples = reinterpret_cast<char*>(record + 9);
    std::memcpy(samples, reinterpret_cast<char*>(ring) + oldest, sizeof ring - oldest);
    std::memcpy(samples + sizeof ring - oldest, ring, oldest);
    record[7] = 2;
    record[8] = 0;
  };
  return repeatOnBoards(job, [&](uint32_t slot, Output& output) { return drain<1033>(job, slot, output, addTrace); });
}

uint64_t readSltFifo(const Job& job) {
  return repeat(job, [&](Output& output) {
    const uint32_t fill = job.device.read(0xE00000) & 0x3FFFFF, whole = fill - fill % 48;
    for (uint32_t left = whole, count; left > 0; left -= count) {
      count = std::min(left, 8160u);
      uint32_t* const record = output.take(4 + count);
      record[0] = 6 << 18 | (4 + count);
      record[1] = 21 << 16;
      record[2] = record[3] = 0;
      job.device.readFifo(0xD00000, record + 4, count);
    }
    return whole / 6;
  });
}

}  // namespace baseline
