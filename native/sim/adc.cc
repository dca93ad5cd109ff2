#include "adc.h"

#include <algorithm>
#include <bit>

namespace fltv4::sim {
namespace {

enum AdcAddress : uint8_t {
  kPortConfig = 0x00,
  kChipId = 0x01,
  kGrade = 0x02,
  kSelectUpper = 0x04,
  kSelectLower = 0x05,
  kModes = 0x08,
  kClock = 0x09,
  kTestIo = 0x0D,
  kUserWords = 0x19,
  kTransfer = 0xFF,
};

bool isCommon(uint8_t address) { return address <= kSelectLower || address == kClock || address == kTransfer; }

// The stream s[n] = s[n - tap] ^ s[n - degree] that begins with `degree` ones.
class PnStream {
 public:
  PnStream(int degree, int tap, uint64_t position) : degree_(degree), tap_(tap) {
    // Bit n of the stream is the parity of x^n, modulo the characteristic polynomial.
    uint32_t power = 1;
    position %= bit(degree) - 1;
    for (int i = degree - 1; i >= 0; i--) {
      power = square(power);
      if (position >> i & 1) power = timesX(power);
    }
    for (int i = 0; i < degree; i++, power = timesX(power)) ahead_ = ahead_ << 1 | (std::popcount(power) & 1);
  }

  int32_t nextWord() {
    for (int nibble = 0; nibble < 3; nibble++) {
      ahead_ = ahead_ << 4 | ((ahead_ >> (degree_ - 4) ^ ahead_ >> (tap_ - 4)) & 0xF);
    }
    return static_cast<int32_t>(ahead_ >> degree_ & 0xFFF);
  }

 private:
  uint32_t timesX(uint32_t value) const {
    value <<= 1;
    return value & bit(degree_) ? value ^ (bit(degree_) | bit(degree_ - tap_) | 1) : value;
  }

  uint32_t square(uint32_t value) const {
    uint32_t product = 0;
    for (int i = degree_ - 1; i >= 0; i--) product = timesX(product) ^ (value & bit(i) ? value : 0);
    return product;
  }

  int degree_, tap_;
  uint64_t ahead_ = 0;
};

AdcOutput alternate(int even, int odd) {
  return {AdcOutput::kWords, {static_cast<uint16_t>(even), static_cast<uint16_t>(odd)}};
}

AdcOutput sequence(AdcOutput::Kind kind, bool heldInReset, bool inverted) {
  const uint16_t mask = inverted ? 0xFFF : 0;
  return {heldInReset ? AdcOutput::kWords : kind, {mask, mask}};
}

}  // namespace

void AdcOutput::render(Tick from, int count, int32_t* samples) const {
  for (int i = 0; i < count; i++) samples[i] = words[(from + i) & 1];
  if (kind == kWords) return;
  PnStream stream = kind == kPn9 ? PnStream(9, 5, from * 12) : PnStream(23, 18, from * 12);
  for (int i = 0; i < count; i++) samples[i] ^= stream.nextWord();
}

AdcChip::AdcChip() {
  common_[kPortConfig] = 0x18;
  common_[kChipId] = 0x07;
  common_[kGrade] = 0x30;
  common_[kSelectUpper] = common_[kSelectLower] = 0x0F;
  common_[kClock] = 0x01;
}

uint32_t AdcChip::selected() const {
  return field(common_[kSelectLower], 3, 0) | field(common_[kSelectUpper], 3, 0) << 4 |
         field(common_[kSelectLower], 5, 4) << 8;
}

uint8_t AdcChip::read(uint8_t address) const {
  if (isCommon(address)) return common_[address];
  return selected() ? staged_[std::countr_zero(selected())][address] : 0;
}

const char* AdcChip::write(uint8_t address, uint8_t value) {
  if (address == kChipId || address == kGrade) return "a read-only ADC register";
  if (address == kPortConfig) {
    for (int i = 0; i < 4; i++) {
      if ((value >> i ^ value >> (7 - i)) & 1) return "the nibbles of ADC register 0 do not mirror each other";
    }
    if (value & 0x24) *this = AdcChip();
    common_[kPortConfig] = (value & 0x42) | 0x18;
  } else if (address == kTransfer) {
    if (value & 1) active_ = staged_;
  } else if (isCommon(address)) {
    common_[address] = value;
  } else {
    for (int i = 0; i < kOutputs; i++) {
      if (selected() & bit(i)) staged_[i][address] = value;
    }
  }
  return nullptr;
}

AdcOutput AdcChip::output(int index, const Readings& readings) const {
  const Registers& registers = active_[index];
  if (field(registers[kModes], 2, 0) != 0) return kSilentOutput;
  const auto userWord = [&](int at) {
    const int word = registers[at] | registers[at + 1] << 8;
    return readings.userWordsLowAligned ? word & 0xFFF : word >> 4;
  };
  const uint8_t test = registers[kTestIo];
  // clang-format off
  switch (field(test, 3, 0)) {
    case 1: case 11: return alternate(0x800, 0x800);
    case 2: return alternate(0xFFF, 0xFFF);
    case 3: return alternate(0x000, 0x000);
    case 4: return alternate(0xAAA, 0x555);
    case 5: return sequence(AdcOutput::kPn23, test & bit(5), readings.pnInverted);
    case 6: return sequence(AdcOutput::kPn9, test & bit(4), readings.pnInverted);
    case 7: return alternate(0xFFF, 0x000);
    // Words that are sent only once have gone by before a trace can be taken.
    case 8: return test & bit(7) ? kSilentOutput : alternate(userWord(kUserWords), userWord(kUserWords + 2));
    case 9: return alternate(0xAAA, 0xAAA);
    case 10: return alternate(0x03F, 0x03F);
    case 12: return alternate(0xA33, 0xA33);
    default: return {};
  }
  // clang-format on
}

}  // namespace fltv4::sim
