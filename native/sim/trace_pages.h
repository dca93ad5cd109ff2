#pragma once

#include <array>
#include <memory>

#include "input.h"

// Manual, section 12.
namespace fltv4::sim {

// The 64 ring buffers of a channel. A page notes which stretches were written to it, and gets their samples when it is
// read, so traces that nobody reads are never worked out.
class TracePages {
 public:
  TracePages(Input& input, const Readings& readings) : input_(input), readings_(readings) {}

  // Must be called before anything else.
  void setConditions(Tick now, const Conditions* conditions);
  // Changes the conditions of what the open page has taken so far.
  void reviseConditions(Tick now, const Conditions* conditions) {
    current(now);
    open_.conditions = conditions;
  }
  void reset(Tick now);
  // The page being written.
  int current(Tick now) {
    if (closeAt_ <= now) turn(closeAt_);
    return current_;
  }
  bool piledUp() const { return open_.appended; }

  // Returns the page of a trigger whose trace ends before `end`.
  int trigger(Tick tick, Tick end, uint16_t sketchHeight) {
    if (current(tick); closeAt_ != kNever) {
      open_.cutShort = true;
      turn(tick);
      open_.appended = true;
    }
    open_.trigger = tick;
    open_.sketchHeight = sketchHeight;
    closeAt_ = end;
    return current_;
  }

  // The same for a trace that is whole whatever came before it.
  int triggerWhole(Tick now, Tick tick, Tick end, uint16_t sketchHeight) {
    const int page = current(now);
    close({{end - kPageSamples, end}, open_.conditions, tick, sketchHeight});
    return page;
  }

  const uint16_t* read(Tick now, int page);
  // Works out all closed pages, so that they no longer refer to the input's past.
  void paintAll(Tick now);

 private:
  using Ring = std::array<uint16_t, kPageSamples>;
  struct Page {
    // Written, but not yet painted. The earlier shows where the later is too short to cover it.
    Stretch earlier, later;
    std::unique_ptr<Ring> ring;
  };

  void turn(Tick tick) {
    close({{open_.from, tick}, open_.conditions, open_.trigger, open_.sketchHeight, open_.appended, open_.cutShort});
  }
  void close(const Stretch& stretch) {
    Page& page = pages_[current_];
    page.earlier = page.later;
    page.later = stretch;
    open_ = {{stretch.to, kNever}, stretch.conditions};
    closeAt_ = kNever;
    current_ = (current_ + 1) % kPages;
    // The pages of a full crate do not fit the cache.
    __builtin_prefetch(&pages_[current_].earlier, 1);
    __builtin_prefetch(&pages_[current_].ring, 1);
  }
  Ring& paintPending(Page& page);
  void paint(const Stretch& stretch, Ring& ring);

  Input& input_;
  const Readings& readings_;
  Stretch open_;
  Tick closeAt_ = kNever;
  int current_ = 0;
  std::array<Page, kPages> pages_;
};

}  // namespace fltv4::sim
