// Manual, section 17.
#include <cstdio>
#include <cstring>
#include <utility>

#include "crate.h"

namespace fltv4::sim {
namespace {

constexpr uint32_t kAllSlots = 31;

uint32_t slotOf(uint32_t address) { return field(address, 23, 19); }
uint32_t channelOf(uint32_t address) { return field(address, 18, 14); }
uint32_t offsetOf(uint32_t address) { return field(address, 13, 0); }
bool isSlt(uint32_t address) { return address >= Slt::kFirstAddress && slotOf(address) <= 28; }

// These give the same whenever they come, so on the real clock they need not look at the time.
bool isTimeless(uint32_t address) {
  if (address < Slt::kFirstAddress) return offsetOf(address) - Board::kFifoWords < 16;
  return address == Slt::kPageSelect || address - Slt::kFifoData < Slt::kFifoWindow;
}

}  // namespace

uint32_t Findings::add(const char* reason) {
  if (count++ >= kKept) return 0;
  const auto [address, written] = access_;
  char access[32], place[48], text[256];
  written ? std::snprintf(access, sizeof access, "Write of 0x%X to", *written)
          : std::snprintf(access, sizeof access, "Read of");
  std::snprintf(place, sizeof place, isSlt(address) ? "SLT" : "slot %u, channel %u, offset 0x%04X", slotOf(address),
                channelOf(address), offsetOf(address));
  std::snprintf(text, sizeof text, "%s 0x%06X (%s): %s.", access, address, place, reason);
  texts.push_back(text);
  return 0;
}

// Lets the time of an access pass.
inline void Crate::spend(uint32_t address, size_t words) {
  if (!realClock()) {
    runTo(backplane_.now + static_cast<Tick>(words) * kMicrosecond);
  } else if (!isTimeless(address)) {
    catchUp();
  }
}

template <typename Read>
inline void Crate::delayed(size_t words, Read read) {
  if (readDelay_.count() == 0) [[likely]]
    return read();
  const auto end = HostClock::now() + readDelay_ * static_cast<int64_t>(words);
  read();
  while (HostClock::now() < end) continue;
}

inline uint32_t Crate::fetch(uint32_t address) {
  spend(address, 1);
  if (gone_) return *gone_;
  backplane_.access = {address};
  Board* board = slots_[slotOf(address)].board.get();
  return board ? board->read(channelOf(address), offsetOf(address)) : fetchElsewhere(address);
}

uint32_t Crate::fetchElsewhere(uint32_t address) {
  if (address == Slt::kFifoFill) floodSltFifo();
  if (isSlt(address)) return slt_.read(address);
  const uint32_t slot = slotOf(address), rest = field(address, 18, 0);
  if (slot < 1 || slot > kSlots)
    return backplane_.violations.add(slot == kAllSlots ? "a broadcast is read" : "no such slot");
  // A driver cannot know that a board has been pulled before it has looked.
  if (!slots_[slot].spec && rest != Board::kVersion && rest != Board::kChannelVersion) {
    backplane_.violations.add("the slot is empty");
  }
  return backplane_.readings.emptySlot;
}

uint32_t Crate::read(uint32_t address) {
  uint32_t word;
  delayed(1, [&] { word = fetch(address); });
  return word;
}

void Crate::write(uint32_t address, uint32_t value) {
  spend(address, 1);
  if (gone_) return;
  backplane_.access = {address, &value};
  const Slot& slot = slots_[slotOf(address)];
  if (slot.board) {
    slot.board->write(channelOf(address), offsetOf(address), value);
  } else if (isSlt(address)) {
    if (!slt_.write(address, value)) return;
    for (Slot& each : slots_) powerUp(each, 0);
  } else if (!slot.spec) {
    backplane_.violations.add(slotOf(address) == kAllSlots ? "V4 crates have no slot broadcast" : "no board is there");
  }
}

void Crate::readBlock(uint32_t address, uint32_t* words, size_t count) {
  if (count == 0) return;
  const uint32_t last = address + 4 * static_cast<uint32_t>(count - 1);
  delayed(count, [&] {
    if (slt_.isFifoData(address) && slt_.isFifoData(last)) return popSltFifo(address, words, count);
    const bool inRam =
        offsetOf(address) >= Board::kRam && address >> 14 == last >> 14 && channelOf(address) < kChannels;
    if (inRam) return copyRam(address, words, count);
    for (size_t i = 0; i < count; i++) words[i] = fetch(address + 4 * i);
  });
}

void Crate::writeBlock(uint32_t address, const uint32_t* words, size_t count) {
  for (size_t i = 0; i < count; i++) write(address + 4 * i, words[i]);
}

void Crate::readFifo(uint32_t address, uint32_t* words, size_t count) {
  delayed(count, [&] {
    if (slt_.isFifoData(address)) return popSltFifo(address, words, count);
    for (size_t i = 0; i < count; i++) words[i] = fetch(address);
  });
}

// On the virtual clock, time passes within a block: its source may be overwritten or lost half-way.
template <typename Copy>
void Crate::inSlices(uint32_t address, uint32_t* words, size_t count, Copy copy) {
  for (size_t done = 0; done < count;) {
    const size_t length = realClock() ? count : std::min<size_t>(count - done, 48);
    spend(address, length);
    backplane_.access = {address};
    gone_ ? void(std::fill_n(words + done, length, *gone_)) : copy(done, length);
    done += length;
  }
}

void Crate::popSltFifo(uint32_t address, uint32_t* words, size_t count) {
  inSlices(address, words, count, [&](size_t done, size_t length) { slt_.fifo.pop(words + done, length); });
}

void Crate::copyRam(uint32_t address, uint32_t* words, size_t count) {
  inSlices(address, words, count, [&](size_t done, size_t length) {
    Board* board = slots_[slotOf(address)].board.get();
    const uint32_t channel = channelOf(address), offset = offsetOf(address) + 4 * done;
    if (board && board->katrin()) {
      std::memcpy(words + done, static_cast<const char*>(board->ramWindow(channel)) + (offset - Board::kRam),
                  4 * length);
    } else {
      std::fill_n(words + done, length, board ? board->read(channel, offset) : fetchElsewhere(address));
    }
  });
}

// The boards take turns within the time since the last top-up, so that the FIFO stays in time order.
void Crate::floodSltFifo() {
  constexpr size_t kLevel = 2 * 8160;
  const size_t level = std::min(kLevel, slt_.fifo.capacity() * 3 / 4);
  if (slt_.fifo.fill() >= level) return;
  uint32_t boards = 0, events = (level - slt_.fifo.fill()) / SltFifo::kEventWords;
  Window window{0, kNever};
  forEachBoard([&](Board& board) {
    if (!board.floodsSlt()) return;
    boards++;
    window = {std::max(window.from, board.floodWindow().from), std::min(window.to, board.floodWindow().to)};
  });
  if (boards == 0 || window.to - window.from < boards) return;
  forEachBoard([&](Board& board) {
    if (!board.floodsSlt()) return;
    const Tick end = window.from + (window.to - window.from) / boards;
    const uint32_t share = events / boards--;
    board.flood({std::exchange(window.from, end), end}, share);
    events -= share;
  });
}

}  // namespace fltv4::sim
