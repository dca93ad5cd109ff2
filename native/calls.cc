#include "calls.h"

#include <span>

#include "access_list.h"
#include "handle.h"

namespace fltv4 {
namespace {

[[gnu::always_inline]] inline Handle& handleAt(void* data, uint64_t index) {
  const HandleTable& table = *static_cast<HandleTable*>(data);
  if (index >= table.size() || !table[index]) refuseClosed();
  return *table[index];
}

// A handle's index and N more arguments. Plain N-API, because the wrappers cost a third of a register read.
template <size_t N>
struct Arguments {
  [[gnu::always_inline]] Arguments(napi_env env, napi_callback_info info) : env(env) {
    size_t count = N + 1;
    void* data;
    require(napi_get_cb_info(env, info, &count, values, nullptr, &data));
    handle = &handleAt(data, word(0));
  }

  // Any number is taken modulo 2^32. JavaScript refuses those that this would change, where that costs nothing.
  uint32_t word(size_t index) const {
    uint32_t value;
    if (napi_get_value_uint32(env, values[index], &value) != napi_ok) refuseArguments();
    return value;
  }

  uint32_t address(size_t count) const {
    const uint32_t address = word(1);
    checkSpan(handle->opened->size, address, count);
    return address;
  }

  // Any aligned view is safe. Asking for its type costs more than the call, so NativeBus checks that.
  std::span<uint32_t> words(size_t index) const {
    size_t bytes;
    void* data;
    if (napi_get_buffer_info(env, values[index], &data, &bytes) != napi_ok) refuseArguments();
    if (reinterpret_cast<uintptr_t>(data) % 4 != 0) refuseArguments();
    return {static_cast<uint32_t*>(data), bytes / 4};
  }

  napi_value number(double value) const {
    napi_value result;
    require(napi_create_double(env, value, &result));
    return result;
  }

  napi_env env;
  napi_value values[N + 1];
  Handle* handle;
};

void checkWritable(const Handle& handle) {
  if (handle.readOnly) throw DeviceError("denied", "The device is open read-only. Open it for writing to change it.");
}

// The call that must be cheapest has one argument: the handle's index above the address's 24 bits.
napi_value read(napi_env env, napi_callback_info info) {
  return catching(env, [&] {
    size_t count = 1;
    napi_value value;
    void* table;
    int64_t both;
    require(napi_get_cb_info(env, info, &count, &value, nullptr, &table));
    if (napi_get_value_int64(env, value, &both) != napi_ok) refuseArguments();
    Handle& handle = handleAt(table, static_cast<uint64_t>(both) >> 24);
    const uint32_t address = both & 0xFFFFFF;
    checkSpan(handle.opened->size, address, 1);
    const uint32_t word = Lease(handle).device().read(address);
    handle.reads++;
    // Signed, so that V8 need not allocate a number for a word with bit 31 set.
    require(napi_create_int32(env, static_cast<int32_t>(word), &value));
    return value;
  });
}

napi_value write(const Arguments<2>& args) {
  const uint32_t address = args.address(1), value = args.word(2);
  const Lease lease(*args.handle);
  checkWritable(*args.handle);
  lease.device().write(address, value);
  args.handle->writes++;
  return nullptr;
}

napi_value readBlock(const Arguments<2>& args) {
  const auto words = args.words(2);
  const uint32_t address = args.address(words.size());
  Lease(*args.handle).device().readBlock(address, words.data(), words.size());
  args.handle->reads += words.size();
  return nullptr;
}

napi_value writeBlock(const Arguments<2>& args) {
  const auto words = args.words(2);
  const uint32_t address = args.address(words.size());
  const Lease lease(*args.handle);
  checkWritable(*args.handle);
  lease.device().writeBlock(address, words.data(), words.size());
  args.handle->writes += words.size();
  return nullptr;
}

napi_value readFifo(const Arguments<2>& args) {
  const auto words = args.words(2);
  const uint32_t address = args.address(1);
  Lease(*args.handle).device().readFifo(address, words.data(), words.size());
  args.handle->reads += words.size();
  return nullptr;
}

bool overlap(std::span<const uint32_t> a, std::span<const uint32_t> b) {
  return std::less{}(a.data(), b.data() + b.size()) && std::less{}(b.data(), a.data() + a.size());
}

// (index, steps, length, results, repeat)
napi_value run(const Arguments<4>& args) {
  Handle& handle = *args.handle;
  const auto stepWords = args.words(1), results = args.words(3);
  const uint32_t length = args.word(2), repeat = args.word(4);
  // Results that overwrote the steps would undo their check.
  if (length > stepWords.size_bytes() / sizeof(Step) || overlap(stepWords, results)) refuseArguments();
  const std::span steps(reinterpret_cast<const Step*>(stepWords.data()), length);
  const Plan plan = checkSteps(steps, handle.opened->size);
  if (repeat > 0 && plan.reads > results.size() / repeat) refuseArguments();

  const Lease lease(handle);
  if (plan.writes > 0) checkWritable(handle);
  const uint64_t spare = results.size() - plan.reads * repeat;
  Remote* remote = handle.opened->remote;
  const uint32_t* end = remote ? performSteps(RemotePort{*remote}, steps, repeat, results.data(), spare)
                               : performSteps(DirectPort{lease.device()}, steps, repeat, results.data(), spare);
  handle.reads += end - results.data();
  handle.writes += plan.writes * repeat;
  return args.number(end - results.data());
}

napi_value reads(const Arguments<0>& args) { return args.number(args.handle->reads); }

napi_value writes(const Arguments<0>& args) { return args.number(args.handle->writes); }

napi_value checkLink(const Arguments<0>& args) {
  const Lease lease(*args.handle);
  if (Remote* remote = args.handle->opened->remote) remote->checkLink();
  return nullptr;
}

// (index, command, payload, reply)
napi_value ask(const Arguments<3>& args) {
  const auto payload = args.words(2), reply = args.words(3);
  const uint32_t command = args.word(1);
  const Lease lease(*args.handle);
  checkWritable(*args.handle);
  Remote* remote = args.handle->opened->remote;
  if (!remote) refuseArguments();
  return args.number(remote->ask(command, payload, reply));
}

napi_value forbidWrites(const Arguments<0>& args) {
  args.handle->readOnly = true;
  return nullptr;
}

napi_value share(const Arguments<0>& args) { return args.number(args.handle->share()); }

napi_value close(const Arguments<0>& args) {
  args.handle->close();
  return nullptr;
}

template <auto function>
napi_value bound(napi_env env, napi_callback_info info) {
  return catching(env, [&] { return function({env, info}); });
}

constexpr std::pair<const char*, napi_callback> kCalls[] = {
    {"read", read},
    {"write", bound<write>},
    {"readBlock", bound<readBlock>},
    {"writeBlock", bound<writeBlock>},
    {"readFifo", bound<readFifo>},
    {"run", bound<run>},
    {"reads", bound<reads>},
    {"writes", bound<writes>},
    {"checkLink", bound<checkLink>},
    {"forbidWrites", bound<forbidWrites>},
    {"share", bound<share>},
    {"close", bound<close>},
    {"ask", bound<ask>},
};

}  // namespace

void exportCalls(napi_env env, napi_value exports) {
  for (const auto& [name, call] : kCalls) {
    napi_value function;
    if (napi_create_function(env, name, NAPI_AUTO_LENGTH, call, &handleTable(), &function) != napi_ok) return;
    napi_set_named_property(env, exports, name, function);
  }
}

}  // namespace fltv4
