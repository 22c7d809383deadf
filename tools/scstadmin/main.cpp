// SPDX-License-Identifier: GPL-2.0
#include <cstdlib>
#include <string>
#include <vector>

#include "tools/scstadmin/failure.hpp"
#include "tools/scstadmin/options.hpp"
#include "tools/scstadmin/posix_host.hpp"
#include "tools/scstadmin/program.hpp"
#include "tools/scstadmin/socket_tree.hpp"
#include "tools/scstadmin/sysfs_tree.hpp"

namespace {

// Nothing for the modules, and an empty path for the default socket.
std::optional<std::string> chosen_socket(const std::vector<std::string>& arguments) try {
  const scstadmin::CommandLine line = scstadmin::parse_command_line(arguments);
  if (line.has("service")) return std::nullopt;
  if (line.has("socket")) return line.value("socket");
  const char* const variable = std::getenv(scstadmin::kSocketVariable);
  return variable != nullptr && *variable != '\0' ? std::optional<std::string>(variable) : std::nullopt;
} catch (const scstadmin::Failure&) {
  return std::nullopt;  // run_program() reports it
}

}  // namespace

int main(int argc, char** argv) {
  scstadmin::PosixHost::install_signal_handlers();
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (const std::optional<std::string> socket = chosen_socket(arguments)) {
    scstadmin::SocketTree tree(*socket);
    scstadmin::SocketHost host(tree);
    return scstadmin::run_program(arguments, tree, host);
  }
  scstadmin::PosixHost host(scstadmin::kLockFile);
  scstadmin::SysfsTree tree(scstadmin::kTreeLocation);
  return scstadmin::run_program(arguments, tree, host);
}
