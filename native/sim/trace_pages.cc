#include "trace_pages.h"

#include <algorithm>

namespace fltv4::sim {
namespace {

constexpr uint16_t kAppendFlag = 1 << 13, kInhibitFlag = 1 << 14, kTriggerFlag = 1 << 15;

// Manual, section 19: the address restarts at each second strobe.
int addressOf(Tick tick) { return static_cast<int>(tick % kSecond % kPageSamples); }

bool stored(const Stretch& stretch) { return stretch.conditions && stretch.conditions->storing; }

bool coversRing(const Stretch& stretch) {
  return stored(stretch) && stretch.to - stretch.from >= kPageSamples && (stretch.to - 1) % kSecond >= kPageSamples - 1;
}

}  // namespace

void TracePages::setConditions(Tick now, const Conditions* conditions) {
  if (stored(open_)) read(now, current(now));
  current(now);
  open_.from = now;
  open_.conditions = conditions;
}

void TracePages::reset(Tick now) {
  setConditions(now, open_.conditions);
  open_ = {{now, kNever}, open_.conditions};
  closeAt_ = kNever;
  current_ = 0;
}

const uint16_t* TracePages::read(Tick now, int page) {
  const bool open = page == current(now);
  Ring& ring = paintPending(pages_[page]);
  if (open) {
    open_.to = now;
    paint(open_, ring);
  }
  return ring.data();
}

void TracePages::paintAll(Tick now) {
  current(now);
  for (Page& page : pages_) {
    if (stored(page.earlier) || stored(page.later)) paintPending(page);
    page.earlier = page.later = {};
  }
}

TracePages::Ring& TracePages::paintPending(Page& page) {
  if (!page.ring) page.ring = std::make_unique<Ring>();
  if (page.later.conditions) {
    if (!coversRing(page.later)) paint(page.earlier, *page.ring);
    paint(page.later, *page.ring);
    page.earlier = page.later = {};
  }
  return *page.ring;
}

void TracePages::paint(const Stretch& stretch, Ring& ring) {
  if (!stored(stretch)) return;
  const uint16_t flags = (stretch.appended ? kAppendFlag : 0) | (stretch.conditions->inhibited ? kInhibitFlag : 0);
  const Tick marked = stretch.trigger + readings_.triggerFlagOffset;
  for (Tick tick = std::max(stretch.from, stretch.to - (coversRing(stretch) ? 1 : 2) * kPageSamples);
       tick < stretch.to;) {
    const int address = addressOf(tick);
    const Tick count = std::min<Tick>({stretch.to - tick, kPageSamples - address, kSecond - tick % kSecond});
    input_.paint(stretch, tick, static_cast<int>(count), flags, &ring[address]);
    if (marked >= tick && marked < tick + count) ring[addressOf(marked)] |= kTriggerFlag;
    tick += count;
  }
  if (stretch.cutShort && readings_.appendFlagOnBothPages) ring[addressOf(stretch.to - 1)] |= kAppendFlag;
}

}  // namespace fltv4::sim
