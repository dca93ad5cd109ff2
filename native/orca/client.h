#pragma once

#include <optional>
#include <span>
#include <vector>

#include "../remote.h"
#include "heartbeat.h"
#include "socket.h"

namespace fltv4 {

// A crate behind ORCA's readout server, or of `fltv4 serve`.
class OrcaClient final : public Remote {
 public:
  OrcaClient(Endpoint server, bool bigEndian, bool writable);

  bool simulated() const { return simulated_; }
  size_t size() const override { return 1 << 24; }
  void queueRead(uint32_t address, uint32_t* words, size_t count) override;
  void queueFifo(uint32_t address, uint32_t* words, size_t count) override;
  void queueWrite(uint32_t address, const uint32_t* words, size_t count) override;
  void flush() override;
  void checkLink() override;
  size_t ask(uint32_t command, std::span<const uint32_t> payload, std::span<uint32_t> reply) override;

 private:
  struct Transfer {
    uint32_t address;
    uint32_t count;
    // Null for a write.
    uint32_t* into;
    const uint32_t* from;
    // Words that are read before and after those wanted, to make a whole block. `count` includes them.
    uint32_t before = 0;
    uint32_t after = 0;
  };
  using Words = std::span<const uint32_t>;

  void connect(bool writable);
  void connectInterrupts(Deadline deadline);
  void queueBlocks(uint32_t address, uint32_t* into, const uint32_t* from, size_t count);
  void queue(Transfer transfer);
  void appendHeader(uint32_t command, size_t payloadWords);
  void appendTransfer(const Transfer& transfer, bool withRoom);
  std::optional<DeviceError> takeTransfer(const Transfer& transfer, Words packet) const;
  template <typename Receive>
  void exchange(Receive receive);
  void sendRequest();
  bool sendSignOfLife();
  Words receiveReply();
  Words firstPacket(Words words, uint32_t command) const;
  std::optional<DeviceError> explanation(Words packet) const;
  [[noreturn]] void failProtocol() const;
  uint32_t ordered(uint32_t word) const { return swap_ ? __builtin_bswap32(word) : word; }

  const Endpoint server_;
  const bool swap_;
  bool ours_ = false;
  bool simulated_ = false;
  std::optional<Socket> commands_;
  std::optional<Socket> interrupts_;
  // What ended the link.
  std::optional<DeviceError> failure_;
  std::vector<Transfer> queued_;
  size_t queuedWords_ = 0;
  // Both in the byte order of the link.
  std::vector<uint32_t> request_;
  std::vector<uint32_t> reply_;
  std::mutex sending_;
  // Last, so that it ends before what it uses.
  std::optional<Heartbeat> heartbeat_;
};

}  // namespace fltv4
