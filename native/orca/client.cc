#include "client.h"

#include <algorithm>
#include <bit>
#include <cstdio>
#include <cstring>
#include <thread>

namespace fltv4 {
namespace {

constexpr uint32_t kByteOrderMark = 0xDCBA;
constexpr uint32_t kDestination = 1;
constexpr uint32_t kRead = 0x02, kWrite = 0x03, kBatch = 0x15, kGeneralRead = 0x19;
// A configuration gets no reply, a fetch gets one under another command, and a status ends in text.
constexpr uint32_t kConfigure = 0x04, kFetch = 0x0C, kRecords = 0x08, kStatus = 0x05;
constexpr size_t kStatusNumbers = 15;

// A packet is its length, destination, command and payload length, a message, and the payload.
constexpr size_t kMessageAt = 4, kHeaderWords = 68, kMaxPayloadWords = 1 << 19;
// A transfer's payload is its word address, an error, a count, and the data.
constexpr size_t kTransferWords = kHeaderWords + 3;
// The server hands every block to DMA, which is proved only with the lengths that ORCA itself asks for: multiples of 8
// words from such a boundary, and of 48 from the SLT's FIFO.
constexpr uint32_t kBlockUnit = 8, kFifoUnit = 48;
constexpr size_t kMaxBlockWords = 8160;
constexpr size_t kMaxBatchWords = kMaxPayloadWords / 2;

// The SLT's event FIFO pops at each address of this window, so a block drains it whether or not the block steps.
constexpr uint32_t kFifoBegin = 0xD00000, kFifoEnd = 0xD40000;

// General reads that a stock server answers with zero. See lib/bus/orca/protocol.ts.
constexpr uint32_t kHelloReader = 0x464C5452, kHelloWriter = 0x464C5457;
constexpr uint32_t kSignature = 0x464C5400, kSimulatedFlag = 1;
// `fltv4 serve` answers this command with nothing, and ends the claim of a writer that falls silent.
constexpr uint32_t kAlive = 0x464C5441;
constexpr Milliseconds kHeartbeat(2000);

constexpr Milliseconds kRetry(5);
// A link that moves data must manage this much, so that a trickle cannot hold a call for ever.
constexpr size_t kWordsPerMillisecond = 8;

// Whether the words lie in one channel's window on a board's RAM, which reading does not change.
bool inRam(uint32_t address, size_t count) {
  const uint32_t slot = address >> 19, offset = address & 0x3FFF;
  return slot >= 1 && slot <= 20 && offset >= 0x3000 && offset + 4 * count <= 0x4000;
}

}  // namespace

OrcaClient::OrcaClient(Endpoint server, bool bigEndian, bool writable)
    : server_(std::move(server)), swap_(bigEndian != (std::endian::native == std::endian::big)) {
  connect(writable);
  const Words reply = firstPacket(receiveReply(), kGeneralRead);
  if (reply.size() < kHeaderWords + 3) failProtocol();
  const uint32_t answer = ordered(reply[kHeaderWords + 2]);
  ours_ = (answer & ~0xFFu) == kSignature;
  simulated_ = ours_ && (answer & kSimulatedFlag);
  if (const auto error = explanation(reply)) throw *error;
  if (ours_ && writable) heartbeat_.emplace(kHeartbeat, [this] { return sendSignOfLife(); });
}

// Returns when the server has begun to answer the greeting.
void OrcaClient::connect(bool writable) {
  const Deadline deadline = after(server_.timeout);
  commands_.emplace(server_, deadline);
  const uint32_t mark = ordered(kByteOrderMark);
  commands_->send(&mark, sizeof mark, deadline);
  connectInterrupts(deadline);
  appendHeader(kGeneralRead, 2);
  request_.insert(request_.end(), {ordered(writable ? kHelloWriter : kHelloReader), ordered(1)});
  sendRequest();
  while (!commands_->readable(kRetry)) {
    if (after(Milliseconds(0)) > deadline) commands_->failSilent();
    // A tunnel accepts at once, and hangs up later if it was too early for the server.
    if (interrupts_->ended()) connectInterrupts(deadline);
  }
}

// The stock server answers nothing without this second connection, and may listen for it only after the first.
void OrcaClient::connectInterrupts(Deadline deadline) {
  Endpoint next = server_;
  next.port++;
  for (;; std::this_thread::sleep_for(kRetry)) {
    try {
      interrupts_.emplace(next, deadline);
      return;
    } catch (const DeviceError& error) {
      if (commands_->ended()) commands_->failEnded();
      if (after(kRetry) < deadline) continue;
      throw DeviceError("timeout", std::string(error.what()) + " The protocol needs this second port too.");
    }
  }
}

void OrcaClient::queueRead(uint32_t address, uint32_t* words, size_t count) {
  if (count <= 1 || !inRam(address, count)) return queueBlocks(address, words, nullptr, count);
  const uint32_t before = address / 4 % kBlockUnit, after = -(before + count) % kBlockUnit;
  queue({address - 4 * before, uint32_t(before + count + after), words, nullptr, before, after});
}

void OrcaClient::queueWrite(uint32_t address, const uint32_t* words, size_t count) {
  queueBlocks(address, nullptr, words, count);
}

// What makes no whole block goes word by word.
void OrcaClient::queueBlocks(uint32_t address, uint32_t* into, const uint32_t* from, size_t count) {
  for (size_t done = 0, block; done < count; done += block) {
    const uint32_t at = address + 4 * done;
    const size_t whole = std::min(count - done, kMaxBlockWords) / kBlockUnit * kBlockUnit;
    block = whole > 0 && at / 4 % kBlockUnit == 0 ? whole : 1;
    queue({at, uint32_t(block), into ? into + done : nullptr, from ? from + done : nullptr});
  }
}

void OrcaClient::queueFifo(uint32_t address, uint32_t* words, size_t count) {
  const bool inWindow = address >= kFifoBegin && address < kFifoEnd;
  const size_t longest = inWindow ? std::min<size_t>((kFifoEnd - address) / 4, kMaxBlockWords) : 1;
  for (size_t done = 0, block; done < count; done += block) {
    block = std::max<size_t>(std::min(count - done, longest) / kFifoUnit * kFifoUnit, 1);
    queue({address, uint32_t(block), words + done, nullptr});
  }
}

void OrcaClient::queue(Transfer transfer) {
  if (queuedWords_ + kTransferWords + transfer.count > kMaxBatchWords) flush();
  queued_.push_back(transfer);
  queuedWords_ += kTransferWords + transfer.count;
}

// Sends the request. `receive` takes the reply and returns the server's refusal, if any, which leaves the link usable.
template <typename Receive>
void OrcaClient::exchange(Receive receive) {
  std::optional<DeviceError> refusal;
  try {
    sendRequest();
    refusal = receive();
  } catch (const DeviceError& error) {
    // Replies carry no number, so after a late or stray one each would be taken for the next.
    failure_ = error;
    heartbeat_.reset();
    commands_.reset();
    interrupts_.reset();
    throw;
  }
  if (refusal) throw *refusal;
}

void OrcaClient::flush() {
  const std::vector<Transfer> transfers = std::exchange(queued_, {});
  const size_t batchWords = std::exchange(queuedWords_, 0);
  if (failure_) throw *failure_;
  if (transfers.empty()) return;
  const bool batch = transfers.size() > 1;
  if (batch) appendHeader(kBatch, batchWords);
  for (const Transfer& transfer : transfers) appendTransfer(transfer, batch);

  exchange([&]() -> std::optional<DeviceError> {
    Words rest = batch ? firstPacket(receiveReply(), kBatch).subspan(kHeaderWords) : receiveReply();
    for (const Transfer& transfer : transfers) {
      const Words packet = firstPacket(rest, transfer.into ? kRead : kWrite);
      if (auto refusal = takeTransfer(transfer, packet)) return refusal;
      rest = rest.subspan(packet.size());
    }
    return {};
  });
}

size_t OrcaClient::ask(uint32_t command, Words payload, std::span<uint32_t> reply) {
  if (failure_) throw *failure_;
  if (payload.size() > kMaxPayloadWords) throw DeviceError("input", "A packet holds 2 MiB at most.");
  appendHeader(command, payload.size());
  for (uint32_t word : payload) request_.push_back(ordered(word));
  size_t count = 0;
  exchange([&]() -> std::optional<DeviceError> {
    if (command == kConfigure) return {};
    const Words packet = firstPacket(receiveReply(), command == kFetch ? kRecords : command);
    const Words words = packet.subspan(kHeaderWords);
    if (words.size() > reply.size()) failProtocol();
    for (uint32_t word : words) {
      reply[count] = command == kStatus && count >= kStatusNumbers ? word : ordered(word);
      count++;
    }
    return explanation(packet);
  });
  return count;
}

void OrcaClient::checkLink() {
  if (failure_) throw *failure_;
  if (commands_->ended()) commands_->failEnded();
}

void OrcaClient::appendHeader(uint32_t command, size_t payloadWords) {
  const uint32_t bytes = 4 * payloadWords;
  for (uint32_t word : {uint32_t(4 * kHeaderWords + bytes), kDestination, command, bytes}) {
    request_.push_back(ordered(word));
  }
  request_.resize(request_.size() + kHeaderWords - kMessageAt);
}

// Inside a batch the server fills in results where they stand, so a read brings its own room.
void OrcaClient::appendTransfer(const Transfer& transfer, bool withRoom) {
  const size_t data = transfer.from || withRoom ? transfer.count : 0;
  appendHeader(transfer.from ? kWrite : kRead, 3 + data);
  request_.insert(request_.end(), {ordered(transfer.address / 4), 0, ordered(transfer.count)});
  for (size_t i = 0; i < data; i++) request_.push_back(transfer.from ? ordered(transfer.from[i]) : 0);
}

// Returns the error that the server reports, if any.
std::optional<DeviceError> OrcaClient::takeTransfer(const Transfer& transfer, Words packet) const {
  if (packet.size() < kTransferWords) failProtocol();
  const Words payload = packet.subspan(kHeaderWords);
  if (ordered(payload[0]) != transfer.address / 4) failProtocol();
  if (payload[1] != 0) {
    if (auto error = explanation(packet)) return error;
    char where[32];
    std::snprintf(where, sizeof where, "%s 0x%06X", transfer.into ? "reading" : "writing", transfer.address);
    return DeviceError("fault", server_.name + " reports a bus error on " + where +
                                    ". Check that the board is there and that its firmware has this register.");
  }
  if (!transfer.into) return {};
  if (ordered(payload[2]) != transfer.count || payload.size() < 3 + transfer.count) failProtocol();
  const Words wanted = payload.subspan(3 + transfer.before, transfer.count - transfer.before - transfer.after);
  for (size_t i = 0; i < wanted.size(); i++) transfer.into[i] = ordered(wanted[i]);
  return {};
}

// In one write, which the stock server relies on.
void OrcaClient::sendRequest() {
  const Deadline deadline = after(server_.timeout + Milliseconds(request_.size() / kWordsPerMillisecond));
  const std::lock_guard lock(sending_);
  commands_->send(request_.data(), 4 * request_.size(), deadline);
  request_.clear();
}

// Returns whether the link still takes packets. If not, the next request finds out why.
bool OrcaClient::sendSignOfLife() {
  const uint32_t packet[kHeaderWords] = {ordered(sizeof packet), ordered(kDestination), ordered(kAlive)};
  try {
    const std::lock_guard lock(sending_);
    commands_->send(packet, sizeof packet, after(server_.timeout));
    return true;
  } catch (const DeviceError&) {
    return false;
  }
}

OrcaClient::Words OrcaClient::receiveReply() {
  uint32_t length;
  commands_->receive(&length, sizeof length, after(server_.timeout));
  const size_t bytes = ordered(length), words = bytes / 4;
  if (bytes % 4 != 0 || words < kHeaderWords || words > kHeaderWords + kMaxPayloadWords) failProtocol();
  reply_.resize(words);
  reply_[0] = length;
  commands_->receive(&reply_[1], bytes - 4, after(server_.timeout + Milliseconds(words / kWordsPerMillisecond)));
  return reply_;
}

OrcaClient::Words OrcaClient::firstPacket(Words words, uint32_t command) const {
  if (words.size() < kHeaderWords || ordered(words[2]) != command) failProtocol();
  const size_t bytes = ordered(words[0]);
  if (bytes % 4 != 0 || bytes < 4 * kHeaderWords || bytes > words.size_bytes()) failProtocol();
  return words.first(bytes / 4);
}

// `fltv4 serve` puts "code: sentence" into the message of a packet that failed.
std::optional<DeviceError> OrcaClient::explanation(Words packet) const {
  if (!ours_) return {};
  const char* message = reinterpret_cast<const char*>(&packet[kMessageAt]);
  std::string text(message, strnlen(message, 4 * (kHeaderWords - kMessageAt)));
  std::replace_if(
      text.begin(), text.end(), [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
  for (const std::string code : {"missing", "denied", "busy", "lost", "timeout", "unsupported", "fault"}) {
    if (text.starts_with(code + ": ")) return DeviceError(code, server_.name + text.substr(code.size()));
  }
  return {};
}

void OrcaClient::failProtocol() const {
  throw DeviceError("fault", server_.name + " sent a reply that does not fit the request. " +
                                 "Check that an ORCA readout server or \"fltv4 serve\" listens on that port.");
}

}  // namespace fltv4
