// SPDX-License-Identifier: GPL-2.0
#include <string>
#include <vector>

#include "tools/scstadmin/posix_host.hpp"
#include "tools/scstadmin/program.hpp"
#include "tools/scstadmin/sysfs_tree.hpp"

int main(int argc, char** argv) {
  scstadmin::PosixHost::install_signal_handlers();
  scstadmin::PosixHost host(scstadmin::kLockFile);
  scstadmin::SysfsTree tree(scstadmin::kTreeLocation);
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  return scstadmin::run_program(arguments, tree, host);
}
