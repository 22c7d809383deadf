// SPDX-License-Identifier: GPL-2.0
// Initiators, a port and a store for the tests, which use nothing but the library's headers.
#pragma once

#include <gtest/gtest.h>
#include <scst/poll/loop.h>
#include <scst/poll/port.h>
#include <scst/poll/sdi.h>

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <future>
#include <mutex>
#include <string>
#include <vector>

namespace scst::test {

using Bytes = std::vector<uint8_t>;

inline constexpr unsigned kBlock = 512;
inline constexpr uint8_t kGood = 0;
inline constexpr uint8_t kCheckCondition = 2;
inline constexpr uint8_t kBusy = 8;
inline constexpr uint8_t kConflict = 0x18;

const std::string& scratch_directory();
inline unsigned last_core() { return sctgt_core_count() - 1; }
// Returns when it has run.
void on_core(unsigned core, const std::function<void()>& function);
void set(const std::string& path, const std::string& value);
Bytes pattern(size_t length, unsigned seed);
Bytes block_cdb(uint8_t opcode, uint32_t lba, uint16_t count, uint8_t flags = 0);
uint32_t sense_code(const uint8_t* sense, unsigned length);

// From a callback to the test.
template <typename T>
class Mailbox {
 public:
  void put(T item) {
    const std::lock_guard lock(mutex_);
    items_.push_back(item);
    filled_.notify_all();
  }
  T take() {
    std::unique_lock lock(mutex_);
    if (!filled_.wait_for(lock, std::chrono::seconds(60), [this] { return !items_.empty(); })) std::abort();
    const T item = items_.front();
    items_.pop_front();
    return item;
  }

 private:
  std::mutex mutex_;
  std::condition_variable filled_;
  std::deque<T> items_;
};

class LoopRequest : public sctgt_loop_request_t {
 public:
  // The data starts so far into a page.
  LoopRequest(const Bytes& command, sctgt_xdir_t direction, const Bytes& contents, size_t misalignment = 0);
  LoopRequest& wait();
  Bytes bytes() const { return {static_cast<uint8_t*>(data), static_cast<uint8_t*>(data) + len}; }
  uint32_t code() const { return sense_code(sense, sense_len); }

 private:
  Bytes room_;
  Mailbox<bool> ended_;
};

// An adapter that sees one device as LUN 0.
class Loop {
 public:
  explicit Loop(const std::string& device, unsigned number = 0, unsigned core = 0);
  ~Loop() { close(); }
  void close();

  LoopRequest& start(const Bytes& cdb, sctgt_xdir_t direction, const Bytes& data = {}, size_t misalignment = 0);
  LoopRequest& run(const Bytes& cdb, sctgt_xdir_t direction, const Bytes& data = {}, size_t misalignment = 0) {
    return start(cdb, direction, data, misalignment).wait();
  }
  void take_attentions();
  void write(uint32_t lba, const Bytes& data, size_t misalignment = 0);
  Bytes read(uint32_t lba, uint16_t count, size_t misalignment = 0);

  sctgt_loop_t* adapter = nullptr;

 private:
  std::deque<LoopRequest> requests_;
};

// A device for the length of a test.
class Device {
 public:
  Device(std::string handler, const std::string& parameters);
  ~Device() { set("handlers/" + handler_ + "/mgmt", "del_device disk"); }

 private:
  const std::string handler_;
};

// Hands every callback to the test. Its one session is on the last core, unless the test says otherwise.
class Port : public sctgt_port_t {
 public:
  Port();
  ~Port() { sctgt_port_unregister(this); }
  void start(const std::string& device);

  sctgt_cmd_t* send(const Bytes& command, sctgt_xdir_t direction, unsigned length, uint64_t command_tag = 0);
  void take_attentions();
  void give_data(sctgt_cmd_t* cmd, const Bytes& data, int error = 0) const;
  // Frees the next response, and returns its status.
  uint8_t finish(Bytes* data = nullptr);
  void free(sctgt_cmd_t* cmd) const;
  int manage(sctgt_tmc_t code, uint64_t command_tag = 0);

  std::string host = "host";
  unsigned core = last_core();
  Mailbox<sctgt_cmd_t*> wanting_data;
  Mailbox<sctgt_cmd_t*> responses;
  Mailbox<uint64_t> released_tags;
  Mailbox<int> results;
  Mailbox<int> released_sessions;  // by core
};

// The sdi disk "store", of 1 MiB. It lends its own bytes for reads, and a place beside them for writes.
class Store : public sdi_disk_t {
 public:
  Store();
  ~Store() { sdi_disk_unregister(this); }
  void execute_write(sctgt_cmd_t* cmd);

  sdi_ops_t operations{};
  Bytes bytes = Bytes(1 << 20);
  Bytes staging = Bytes(1 << 20);
  std::atomic<bool> lends{true};
  std::atomic<bool> holds_writes{false};
  std::atomic<int> begin_error{0};
  std::atomic<int> io_error{0};
  std::atomic<int> flushes{0};
  std::atomic<int> open_calls{0};  // reads and writes that have begun and not ended
  Mailbox<sctgt_cmd_t*> held;
};

}  // namespace scst::test
