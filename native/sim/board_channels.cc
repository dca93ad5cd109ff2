// What a board's settings mean for each of its channels (manual, sections 8 and 9).
#include "board.h"

namespace fltv4::sim {

Response Board::response(int channel) const {
  Random random(derive(key_, kChannels + channel));
  const auto within = [&](double spread) { return spread * (2 * random.uniform() - 1); };
  return {dacs_.gain(channel) * spec_.channels[channel].gainFactor * (1 + within(spec_.gainSpread)),
          within(spec_.offsetSpread), 1 + within(spec_.widthSpread)};
}

bool Board::filterValid() const {
  const uint32_t shaping = field(runControl_, 13, 8);
  return (shaping >= 2 || generation_ > 1) && shaping <= 8 && field(runControl_, 7, 4) <= 7;
}

uint32_t Board::boxcarCode() const {
  return generation_ == 1 ? 0 : generation_ == 2 ? field(runControl_, 15, 14) : field(runControl_, 30, 28);
}

// The samples that shaping 0 or 1 sums, and 0 for any other. The veto filter is not documented, so the shortest
// trapezoid stands in for it, with energies and thresholds scaled to this length.
uint32_t Board::shortLength() const {
  const uint32_t shaping = field(runControl_, 13, 8);
  if (shaping > 0) return shaping == 1 ? 2 : 0;
  return generation_ == 3 && !backplane_.readings.boxcarLengthsLinear ? bit(boxcarCode()) : boxcarCode() + 1;
}

void Board::refresh() {
  for (int channel = 0; channel < kChannels; channel++) refresh(channel);
}

void Board::refresh(int channel) {
  const int output = spec_.wiring[channel];
  const Conditions conditions{
      .gain = static_cast<float>(response(channel).gain),
      .baseline = static_cast<float>(dacs_.baseline() + spec_.channels[channel].baselineShift),
      .adc = runControl_ & bit(1) ? adcs_[output / 8].output(output % 8, backplane_.readings) : kSilentOutput,
      .stuckHigh = faults_.stuckHigh[channel],
      .stuckLow = faults_.stuckLow[channel],
      .dead = (faults_.deadChannels & bit(channel)) != 0,
      .inhibited = backplane_.inhibited,
      .storing = runControl_ & bit(0) && mode_ != kStandby && mode_ != kHistogram,
  };
  Filter filter;
  if (filterValid()) {
    const uint32_t threshold = field(thresholds_[channel], 19, 0);
    filter = {
        .running = mode_ != kStandby && field(runControl_, 3, 2) == 3 && !lacks(channel),
        .shaping = std::max<int>(field(runControl_, 13, 8), kShortestShaping),
        .gap = static_cast<int>(field(runControl_, 7, 4)),
        .threshold = static_cast<int32_t>(shortLength_ ? (threshold << kShortestShaping) / shortLength_ : threshold)};
  }
  channels_[channel]->configure(conditions, filter);
  schedule(channel);
  flooding_ = (flooding_ & ~bit(channel)) | flag(channels_[channel]->flooding(), channel);
}

}  // namespace fltv4::sim
