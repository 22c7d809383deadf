// SPDX-License-Identifier: GPL-2.0
// The core, vdisk and the driver, serving one target on a free loopback port.
#pragma once

#include <gtest/gtest.h>

#include <memory>
#include <string>

#include "tests/unit/iscsi/client.hpp"
#include "tests/unit/iscsi/scripted_disk.hpp"

namespace scst::test {

class IscsiTest : public testing::Test {
 protected:
  static constexpr unsigned kFileLun = 0;
  static constexpr unsigned kScriptedLun = 1;
  static constexpr uint32_t kFileBlocks = 16384;
  inline static const std::string kDriver = "targets/iscsi/";
  inline static const std::string kTarget = kDriver + kTargetName + "/";
  inline static const std::string kSession = kTarget + "sessions/" + kInitiatorName + "/";

  IscsiTest();
  ~IscsiTest() override;

  static uint16_t free_port();
  // Writes a file, and expects that to succeed.
  static void set(const std::string& path, const std::string& value);
  static void add_target(const std::string& name);
  static void add_account(const std::string& attribute_and_value);
  static bool has_session() { return !read_config(kSession + "sid").starts_with("error"); }
  // Runs the clock fast until the condition holds.
  [[nodiscard]] static bool as_time_passes(const std::function<bool()>& condition);

  // Logged in, and past its unit attentions.
  std::unique_ptr<Client> session(const Keys& keys = {}, uint64_t isid = 0) const;
  void stop_driver();

  RunningCore core;
  ScriptedDisk disk;
  uint16_t port = free_port();

 private:
  std::string file_;
  bool driver_running_ = true;
};

}  // namespace scst::test
