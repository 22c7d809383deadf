// SPDX-License-Identifier: GPL-2.0
// A disk in memory, for what vdisk never does on request: it parses late, gets stuck, or streams. One at a time.
#pragma once

#include <atomic>
#include <mutex>
#include <vector>

#include "tests/unit/support/test_port.hpp"

namespace scst::test {

class ScriptedDisk {
 public:
  static constexpr const char* kName = "scripted";
  static constexpr unsigned kStreamBuffer = 24 * 1024;

  ScriptedDisk();
  ~ScriptedDisk();
  ScriptedDisk(const ScriptedDisk&) = delete;

  // These apply to reads and writes of blocks.
  std::atomic<bool> holds_parsing{false};
  std::atomic<bool> holds_execution{false};
  std::atomic<bool> streams{false};  // through two buffers at a time

  size_t held() const;
  // Stops holding, and lets the held commands go on.
  void release();
  Bytes contents(size_t offset, size_t length) const;
  Bytes last_transport_id() const;

 private:
  struct Stream;

  static int parse(scst_cmd* cmd);
  static int exec(scst_cmd* cmd);
  static void transfer_done(scst_cmd* cmd, scst_data_buf* buffer, int status);
  void execute(scst_cmd* cmd);
  void copy(scst_cmd* cmd, scatterlist* sg, int count, size_t offset, size_t length);
  void stream_next(scst_cmd* cmd, scst_data_buf* buffer);
  static void stream_put(scst_cmd* cmd);

  scst_dev_type handler_{};
  mutable std::recursive_mutex mutex_;
  Bytes blocks_ = Bytes(4 << 20);
  Bytes transport_id_;
  std::vector<scst_cmd*> unparsed_;
  std::vector<scst_cmd*> unexecuted_;
};

}  // namespace scst::test
