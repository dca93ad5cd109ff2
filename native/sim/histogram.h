#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "scenario.h"

// Manual, section 13.
namespace fltv4::sim {

class Histograms {
 public:
  static constexpr uint32_t kBins = 2048;
  uint32_t settings() const { return settings_; }
  // The page being filled. The other is the one to read.
  int page() const { return page_; }
  bool cleared() const { return cleared_; }
  uint32_t elapsed() const { return elapsed_; }
  uint32_t cycles() const { return cycles_; }
  bool filled(int channel) const { return !pages_[1 - page_][channel].empty(); }

  uint32_t lastFirst(int channel) const {
    const Page& page = pages_[1 - page_][channel];
    return page.last << 16 | page.first;
  }

  // RAM pages 2h and 2h + 1 are the halves of histogram page h.
  const uint32_t* half(int channel, int ramPage) {
    return pages_[ramPage / 2][channel].counters() + ramPage % 2 * kBins / 2;
  }

  void setSettings(uint32_t value) {
    const bool modeChanged = field(value ^ settings_, 29, 28) != 0;
    settings_ = value & 0x30FFFFFF;
    if (modeChanged) restart(true);
  }

  void restart(bool erase) {
    for (int page = 0; erase && page < 2; page++) clear(page);
    page_ = elapsed_ = cycles_ = 0;
    cleared_ = true;
    stopped_ = false;
  }

  void clearReadoutPage() {
    clear(1 - page_);
    cleared_ = true;
  }

  // Returns whether the hit was counted.
  bool count(int channel, uint32_t energy) {
    if (stopped_) return false;
    const uint32_t above = energy - std::min(energy, field(settings_, 19, 0));
    const uint32_t bin = std::min(above >> field(settings_, 23, 20), kBins - 1);
    Page& page = pages_[page_][channel];
    uint32_t& counter = page.counters()[bin];
    counter += counter != UINT32_MAX;
    page.first = std::min(page.first, bin);
    page.last = std::max(page.last, bin);
    return true;
  }

  void strobe() {
    if (!stopped_ && elapsed_ + 1 < period) {
      elapsed_++;
      return;
    }
    const bool userClears = settings_ & bit(29);
    stopped_ = userClears && settings_ & bit(28) && !cleared_;
    if (stopped_) return;
    page_ = 1 - page_;
    if (!userClears) clear(page_);
    cleared_ = false;
    elapsed_ = 0;
    cycles_++;
  }

  // Seconds.
  uint32_t period = 0;

 private:
  struct Page {
    bool empty() const { return last < first; }
    uint32_t* counters() {
      if (bins.empty()) bins.resize(kBins);
      return bins.data();
    }
    uint32_t first = kBins - 1, last = 0;
    std::vector<uint32_t> bins;
  };

  void clear(int index) {
    for (Page& page : pages_[index]) {
      if (!page.empty()) std::ranges::fill(page.bins, 0);
      page.first = kBins - 1;
      page.last = 0;
    }
  }

  uint32_t settings_ = 0, elapsed_ = 0, cycles_ = 0;
  int page_ = 0;
  bool cleared_ = true, stopped_ = false;
  std::array<std::array<Page, kChannels>, 2> pages_;
};

}  // namespace fltv4::sim
