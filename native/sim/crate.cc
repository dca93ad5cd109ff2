#include "crate.h"

#include <cmath>

namespace fltv4::sim {
namespace {

using HostTicks = std::chrono::duration<Tick, std::ratio<1, kSecond>>;

// 2024-01-01 00:00:00.1 UTC.
constexpr double kVirtualStart = 1'704'067'200.1;
// Leaves room before the first tick for the tails of earlier pulses.
constexpr Tick kPrehistory = 10 * kSecond;
constexpr auto kAccessBudget = std::chrono::milliseconds(2);

double startTimeOf(const Scenario& scenario) {
  const std::chrono::duration<double> host = std::chrono::system_clock::now().time_since_epoch();
  return scenario.startTime.value_or(scenario.realClock ? host.count() : kVirtualStart);
}

uint32_t revisionOf(const Scenario& scenario) {
  const bool recent =
      std::ranges::all_of(scenario.boards, [](const BoardSpec& spec) { return spec.generation() == 3; });
  return scenario.slt.revision.value_or(recent ? Slt::kRecentRevision : Slt::kFirstRevision);
}

uint32_t firstSecondOf(const Scenario& scenario, double startTime) {
  return scenario.clocksSet ? static_cast<uint32_t>(std::max(0.0, startTime - scenario.strobeOffset)) : 0;
}

// A Unix time in a double is good to a microsecond.
Tick subsecondsOf(double time) { return std::llround((time - std::floor(time)) * 1e6) % 1'000'000 * kMicrosecond; }

}  // namespace

Crate::Crate(Scenario scenario)
    : scenario_(std::move(scenario)),
      readDelay_(std::chrono::nanoseconds(std::llround(scenario_.readDelay * 1e9))),
      startTime_(startTimeOf(scenario_)),
      firstTick_(kPrehistory + subsecondsOf(startTime_ - scenario_.strobeOffset)),
      backplane_(scenario_),
      slt_(scenario_.slt, revisionOf(scenario_), firstSecondOf(scenario_, startTime_), backplane_) {
  backplane_.now = firstTick_;
  backplane_.lastStrobe = kPrehistory;
  backplane_.wakeAt(kPrehistory + kSecond);
  for (const BoardSpec& spec : scenario_.boards) {
    slots_.at(spec.slot).spec = &spec;
    powerUp(slots_[spec.slot], firstSecondOf(scenario_, startTime_));
  }
  for (const Fault& fault : scenario_.faults) {
    if (!fault.at) setFault(fault, true);
  }
}

void Crate::powerUp(Slot& slot, uint32_t seconds) {
  if (slot.board) slot.board->powerDown();
  slot.board.reset();
  if (!slot.spec || slot.faults.has(Fault::kBoardPulled)) return;
  slot.board = std::make_unique<Board>(*slot.spec, slot.faults, seconds, backplane_, slt_.fifo);
}

Board& Crate::board(int slot) {
  if (!slots_.at(slot).board) throw DeviceError("input", "Slot " + std::to_string(slot) + " holds no board.");
  return *slots_[slot].board;
}

Tick Crate::hostTick(HostClock::time_point time) const {
  return firstTick_ + lead_ + std::chrono::duration_cast<HostTicks>(time - opened_).count();
}

void Crate::catchUp() {
  if (!realClock()) return;
  const auto time = HostClock::now();
  const Tick target = std::max(hostTick(time), backplane_.now);
  runTo(target, time + kAccessBudget);
  lag_ = target - backplane_.now;
}

void Crate::advanceTo(Tick elapsed, HostClock::duration budget) {
  const auto time = HostClock::now();
  runTo(std::max(firstTick_ + elapsed, backplane_.now), time + budget);
  if (realClock()) lead_ += std::max<Tick>(0, backplane_.now - hostTick(HostClock::now()));
}

void Crate::work(Tick target, HostClock::time_point deadline) {
  const Agenda& agenda = backplane_.agenda;
  for (uint32_t steps = 1;; steps++) {
    const Tick next = std::min({target, backplane_.nextTimer, agenda.tick()});
    const bool between = next > backplane_.now;
    backplane_.now = next;
    if (next == backplane_.nextTimer) {
      runTimers();
    } else if (next == target) {
      return;
    } else {
      // It may stop only where no board has yet been served for this tick.
      if (between && steps >= 16 && deadline != HostClock::time_point::max()) {
        if (HostClock::now() > deadline) return;
        steps = 0;
      }
      slots_[agenda.slot()].board->serve();
    }
  }
}

void Crate::runTimers() {
  backplane_.nextTimer = kNever;
  if (backplane_.now == backplane_.lastStrobe + kSecond) strobe();
  if (backplane_.now == slt_.nextTestPulse()) {
    const float height = slt_.takeTestPulse();
    forEachBoard([&](Board& board) { board.playTestPulse(height, testPulseShape_); });
  }
  changeFaults();
  forEachBoard([](Board& board) { board.runTimers(); });
  backplane_.wakeAt(std::min(backplane_.lastStrobe + kSecond, slt_.nextTestPulse()));
}

void Crate::strobe() {
  const Tick now = backplane_.lastStrobe = backplane_.now;
  const bool wasInhibited = backplane_.inhibited;
  backplane_.truth.endSecond(slt_.seconds());
  if (!slt_.strobe()) return;
  if (wasInhibited && !backplane_.inhibited) {
    for (const Fault& fault : scenario_.faults) {
      if (!fault.at || backplane_.lastRelease != kNever) continue;
      faultChanges_.push_back({now + std::llround(*fault.at * kSecond), fault, true});
    }
    backplane_.lastRelease = now;
  }
  forEachBoard([&](Board& board) { board.strobe(wasInhibited); });
}

void Crate::changeFaults() {
  for (size_t i = 0; i < faultChanges_.size();) {
    const FaultChange change = faultChanges_[i];
    if (change.tick > backplane_.now) {
      backplane_.wakeAt(change.tick);
      i++;
    } else {
      faultChanges_.erase(faultChanges_.begin() + i);
      setFault(change.fault, change.present);
    }
  }
}

void Crate::setFault(const Fault& fault, bool present) {
  if (fault.kind == Fault::kDeviceGone) {
    gone_ = present ? std::optional(fault.level ? 0xFFFFFFFF : 0) : std::nullopt;
  } else if (fault.kind >= Fault::kPixelBusError) {
    if (fault.kind == Fault::kPixelBusError && !slots_.at(fault.slot).spec) board(fault.slot);
    slt_.setFault(fault, present);
  } else {
    Slot& slot = slots_.at(fault.slot);
    if (!slot.spec) board(fault.slot);
    slot.faults.set(fault, present);
    if (slot.faults.has(Fault::kBoardPulled) || !slot.board) powerUp(slot, 0);
    if (slot.board) slot.board->refresh();
  }
  if (!present || !fault.seconds) return;
  faultChanges_.push_back({backplane_.now + std::max<Tick>(1, std::llround(*fault.seconds * kSecond)), fault, false});
  backplane_.wakeAt(faultChanges_.back().tick);
}

}  // namespace fltv4::sim
