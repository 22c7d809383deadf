// SPDX-License-Identifier: GPL-2.0
// A RAM disk whose callbacks tests can replace, and a core with that disk at LUN 0.
#pragma once

#include <gtest/gtest.h>

#include <cerrno>
#include <deque>
#include <mutex>
#include <optional>

#include "tests/unit/support/test_port.hpp"

namespace scst::test {

constexpr unsigned kBlock = 512;
constexpr unsigned kBlocks = 4096;

inline const Bytes kTestUnitReady(6);
inline const Bytes kInquiry{0x12, 0, 0, 0, 36, 0};
inline const Bytes kRequestSense{0x03, 0, 0, 0, 18, 0};
inline const Bytes kReserve{0x16, 0, 0, 0, 0, 0};
inline const Bytes kRelease{0x17, 0, 0, 0, 0, 0};
using Senses = std::vector<uint32_t>;

Bytes block_cdb(uint8_t opcode, uint32_t lba, uint16_t blocks);
Request read_request(uint32_t lba, uint16_t blocks, unsigned lun = 0);
Request write_request(uint32_t lba, uint16_t blocks, uint8_t fill, unsigned lun = 0);
Request with(Request request, scst_cmd_queue_type type);
std::vector<unsigned> report_luns(Initiator& host, unsigned lun = 0);

// Commands that a callback has put aside for the test.
class Shelf {
 public:
  void put(scst_cmd* cmd);
  // Waits for one.
  scst_cmd* take();
  size_t size();

 private:
  std::mutex mutex_;
  std::deque<scst_cmd*> commands_;
};

// The handler "ram". All its devices share one image. One at a time.
class RamDisks {
 public:
  explicit RamDisks(const std::function<void(scst_dev_type&)>& adjust = {});
  ~RamDisks() { scst_unregister_dev_driver(&type); }
  static int add(const std::string& name, const std::string& params = "");

  int execute(scst_cmd* cmd);
  // From now on block commands stay in the handler until finish() or finish_all().
  void stall();
  void finish() { execute(stalled.take()); }
  void finish_all();
  uint8_t byte_at(uint32_t lba);

  scst_dev_type type{};
  std::function<int(scst_cmd*)> on_parse;
  std::function<int(scst_cmd*)> on_exec;
  scst_device* newest = nullptr;
  Shelf stalled;
  Bytes image = Bytes(size_t{kBlocks} * kBlock);
  std::atomic<int> devices{0};
  std::atomic<int> nexuses{0};
  std::atomic<int> attach_tgt_result{0};
  std::atomic<int> aborts_seen{0};

 private:
  std::mutex image_mutex_;
  std::atomic<bool> stalling_{false};
};

class CoreTest : public testing::Test {
 protected:
  // Starts everything and logs `host` in.
  void start(const std::function<void(scst_tgt_template&)>& adjust_port = {},
             const std::function<void(scst_dev_type&)>& adjust_disks = {}, const scst_core_params& params = {});
  void log_in(std::optional<Initiator>& initiator, const char* name);
  void TearDown() override;
  static int configure(const std::string& file, const std::string& value) {
    return write_config(TestPort::kPath + file, value);
  }
  static std::string setting(const std::string& file) { return read_config(TestPort::kPath + file); }

  std::optional<RunningCore> core;
  std::optional<RamDisks> disks;
  std::optional<TestPort> port;
  std::optional<Initiator> host;
  std::optional<Initiator> other;
};

}  // namespace scst::test
