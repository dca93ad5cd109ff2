#include "binding.h"

#include <cmath>

#include "../handle.h"
#include "binding_findings.h"
#include "binding_scenario.h"
#include "crate.h"

namespace fltv4::sim {
namespace {

using Info = const Napi::CallbackInfo&;

constexpr double kMillisecond = kSecond / 1000;

// Runs `work` on the crate behind the first argument. No JavaScript may run meanwhile, so it returns plain data.
template <typename Work>
auto withCrate(Info info, Work work) {
  const Lease lease(info[0]);
  auto* crate = dynamic_cast<Crate*>(&lease.device());
  if (!crate) throw DeviceError("input", "The device is not a software crate.");
  crate->catchUp();
  return work(*crate);
}

template <typename Item>
Item argument(Napi::Value value, Item item = {}) {
  copy(value, item);
  return item;
}

Napi::Value toNumbers(Napi::Env env, const std::vector<double>& numbers) {
  auto array = Napi::Float64Array::New(env, numbers.size());
  std::ranges::copy(numbers, array.Data());
  return array;
}

Napi::Value toTexts(Napi::Env env, const std::vector<std::string>& texts) {
  auto array = Napi::Array::New(env, texts.size());
  for (uint32_t i = 0; i < texts.size(); i++) array.Set(i, texts[i]);
  return array;
}

template <double (*measure)(Crate&)>
Napi::Value number(Info info) {
  return Napi::Number::New(info.Env(), withCrate(info, measure));
}

template <std::vector<double> (*list)(Crate&)>
Napi::Value numbers(Info info) {
  return toNumbers(info.Env(), withCrate(info, list));
}

template <std::vector<double> (*list)(Board&)>
Napi::Value numbersOfBoard(Info info) {
  const int slot = indexFrom(info[1], 1, kSlots);
  return toNumbers(info.Env(), withCrate(info, [&](Crate& crate) { return list(crate.board(slot)); }));
}

template <std::vector<std::string> (*list)(Crate&)>
Napi::Value texts(Info info) {
  return toTexts(info.Env(), withCrate(info, list));
}

Napi::Value open(Info info) { return adopt(info.Env(), std::make_shared<Crate>(argument<Scenario>(info[0]))); }

Napi::Value advance(Info info) {
  // Rounding up, but for the error of a double, keeps a wait from ending early.
  const double ticks = std::ceil(argument<double>(info[1]) * kMillisecond - 1e-3);
  if (!(ticks < kNever / 2)) throw DeviceError("input", "The software crate's clock ends after seven years.");
  const auto target = static_cast<Tick>(std::max(ticks, 0.0));
  const auto arrived = [&](Crate& crate) {
    crate.advanceTo(target, std::chrono::milliseconds(10));
    return crate.elapsed() >= target;
  };
  return Napi::Boolean::New(info.Env(), withCrate(info, arrived));
}

Napi::Value injectPulse(Info info) {
  const int slot = indexFrom(info[1], 1, kSlots), channel = indexFrom(info[2], 0, kChannels - 1);
  const auto shape = std::make_shared<Shape>(argument(info[3], kFlatTop));
  const Tick delay = std::llround(argument<double>(info[5]) * kSecond);
  const float height = argument<float>(info[4]);
  withCrate(info, [&](Crate& crate) {
    crate.board(slot).injectPulse(channel, {crate.backplane().now + delay, height}, shape);
  });
  return info.Env().Undefined();
}

Napi::Value injectWaveform(Info info) {
  const int slot = indexFrom(info[1], 1, kSlots), channel = indexFrom(info[2], 0, kChannels - 1);
  Recording samples = argument<Recording>(info[3]);
  withCrate(info, [&](Crate& crate) { crate.board(slot).injectWaveform(channel, std::move(samples)); });
  return info.Env().Undefined();
}

Napi::Value setFault(Info info) {
  const auto fault = argument<Fault>(info[1]);
  const auto present = argument<bool>(info[2]);
  withCrate(info, [&](Crate& crate) { crate.setFault(fault, present); });
  return info.Env().Undefined();
}

Napi::Value resetTruth(Info info) {
  withCrate(info, [](Crate& crate) { crate.backplane().truth.reset(); });
  return info.Env().Undefined();
}

double now(Crate& crate) { return crate.elapsed() / kMillisecond; }
double lag(Crate& crate) { return crate.lag() / kMillisecond; }
double startTime(Crate& crate) { return crate.startTime() * 1000; }
double samplesFiltered(Crate& crate) { return crate.backplane().bench.samplesFiltered; }

}  // namespace
}  // namespace fltv4::sim

void fltv4::initSim(Napi::Env env, Napi::Object exports) {
  using namespace sim;
  auto functions = Napi::Object::New(env);
  exportFunction<sim::open>(functions, "open");
  exportFunction<sim::advance>(functions, "advance");
  exportFunction<injectPulse>(functions, "injectPulse");
  exportFunction<injectWaveform>(functions, "injectWaveform");
  exportFunction<setFault>(functions, "setFault");
  exportFunction<resetTruth>(functions, "resetTruth");
  exportFunction<number<now>>(functions, "now");
  exportFunction<number<lag>>(functions, "lag");
  exportFunction<number<startTime>>(functions, "startTime");
  exportFunction<number<samplesFiltered>>(functions, "samplesFiltered");
  exportFunction<numbers<tallies>>(functions, "tallies");
  exportFunction<numbers<triggers>>(functions, "triggers");
  exportFunction<numbers<seconds>>(functions, "seconds");
  exportFunction<numbersOfBoard<responses>>(functions, "responses");
  exportFunction<numbersOfBoard<dacs>>(functions, "dacs");
  exportFunction<numbersOfBoard<pixelWords>>(functions, "pixelWords");
  exportFunction<numbersOfBoard<interruptLines>>(functions, "interruptLines");
  exportFunction<texts<findings<&Backplane::violations>>>(functions, "violations");
  exportFunction<texts<findings<&Backplane::tolerated>>>(functions, "tolerated");
  exportFunction<texts<unmodelled>>(functions, "unmodelled");
  functions.Set("vectorised", vectorKernels() != nullptr);
  exports.Set("sim", functions);
}
