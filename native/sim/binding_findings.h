#pragma once

#include <string>
#include <vector>

#include "crate.h"

// What a test can learn from the crate, as the flat lists that lib/bus/sim/native.ts describes.
namespace fltv4::sim {

inline std::vector<double> tallies(Crate& crate) {
  std::vector<double> all;
  for (int index = 0; index < kSlots * kChannels; index++) {
    const Tally& tally = crate.backplane().truth.tally(index / kChannels + 1, index % kChannels);
    for (const double value : {tally.made, tally.lost, tally.discarded}) all.push_back(value);
  }
  return all;
}

inline std::vector<double> triggers(Crate& crate) {
  std::vector<double> all;
  for (const LoggedTrigger& one : crate.backplane().truth.seal()) {
    const uint32_t row[] = {one.slot,   one.channel, one.seconds,  one.subseconds,    one.precision,
                            one.energy, one.page,    one.checksum, uint32_t(one.fate)};
    all.insert(all.end(), std::begin(row), std::end(row));
  }
  return all;
}

inline std::vector<double> seconds(Crate& crate) {
  std::vector<double> all;
  crate.backplane().truth.forEachSecond(crate.slt().seconds(), [&](const SecondTally& one) {
    all.insert(all.end(), {double(one.second), double(one.slot), double(one.channel), double(one.made)});
  });
  return all;
}

inline std::vector<double> responses(Board& board) {
  std::vector<double> all;
  for (int channel = 0; channel < kChannels; channel++) {
    const Response response = board.response(channel);
    all.insert(all.end(), {response.gain, response.offset, response.width});
  }
  return all;
}

inline std::vector<double> dacs(Board& board) {
  std::vector<double> values(1, board.dacs().offset);
  for (const uint32_t gain : board.dacs().gains) values.push_back(gain);
  return values;
}

inline std::vector<double> pixelWords(Board& board) {
  std::vector<double> words(1, board.idlePixelWord());
  for (const uint32_t word : board.takePixelWords()) words.push_back(word);
  return words;
}

inline std::vector<double> interruptLines(Board& board) {
  return {double(board.interrupts().errorLine()), double(board.interrupts().actionLine())};
}

template <Findings Backplane::*kind>
std::vector<std::string> findings(Crate& crate) {
  const Findings& all = crate.backplane().*kind;
  std::vector<std::string> lines = all.texts;
  if (all.count > lines.size()) lines.push_back("And " + std::to_string(all.count - lines.size()) + " more.");
  return lines;
}

inline std::vector<std::string> unmodelled(Crate& crate) {
  std::vector<std::string> features;
  for (int slot = 1; slot <= kSlots; slot++) {
    if (!crate.occupied(slot)) continue;
    for (const char* feature : crate.board(slot).unmodelled()) features.push_back(feature);
  }
  if (crate.slt().shapesTestPulses()) features.push_back("shapedTestPulse");
  return features;
}

}  // namespace fltv4::sim
