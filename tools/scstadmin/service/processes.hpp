// SPDX-License-Identifier: GPL-2.0
// The programs that the service runs, and those that it leaves running. Faults throw Failure.
#pragma once

#include <sys/types.h>

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace scstadmin {

// Gives what the program printed, on either stream. Unless it succeeds, throws that as "cannot `purpose`: ...".
std::string run_helper(const std::string& purpose, std::vector<std::string> arguments);

// A process in the background. Its name is compared too, since a pid file can outlive it.
struct Daemon {
  const char* name;
  const char* pid_file;

  [[nodiscard]] std::optional<pid_t> find() const;

  // Runs `body` in a new process, which shares no descriptor with this one.
  void detach(const std::function<void()>& body) const;

  // Returns once it has ended. SIGKILL follows if `signal` is not enough.
  void end(int signal) const;
};

}  // namespace scstadmin
