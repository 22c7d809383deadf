// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <optional>

#include "tools/scstadmin/files.hpp"
#include "tools/scstadmin/host.hpp"

namespace scstadmin {

// Not under /run/lock, where any user could create the file first and hold it.
inline constexpr std::string_view kLockFile = "/run/scstadmin.lock";

class PosixHost : public Host {
 public:
  explicit PosixHost(std::string_view lock_file) : lock_file_(lock_file) {}

  // Makes SIGINT, SIGTERM and SIGHUP end the process with code 1, and a closed output harmless.
  static void install_signal_handlers();

  void print(std::string_view text) override;
  void print_aside(std::string_view text) override;
  bool prints_to_terminal() override;
  std::string read_answer() override;
  bool is_root() override;
  bool is_missing(const std::string& path) override;
  void lock() override;
  void hold_signals() override;
  bool interrupted() override;

 private:
  std::string lock_file_;
  std::optional<Descriptor> lock_;
};

}  // namespace scstadmin
