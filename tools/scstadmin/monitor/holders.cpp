// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/monitor/holders.hpp"

#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <fstream>
#include <functional>
#include <future>
#include <map>
#include <set>
#include <thread>

#include "tools/scstadmin/control_tree.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

std::vector<std::string> paths_matching(const std::string& pattern) {
  glob_t found{};
  std::vector<std::string> paths;
  if (glob(pattern.c_str(), 0, nullptr, &found) == 0) paths.assign(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  globfree(&found);
  return paths;
}

// Each line, as its words.
std::vector<std::vector<std::string>> table_in(const std::string& path) {
  std::vector<std::vector<std::string>> rows;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) rows.push_back(split(line, " \t"));
  return rows;
}

std::string line_in(const std::string& path) {
  std::string line;
  std::ifstream file(path);
  std::getline(file, line);
  return line;
}

// "MAJOR:MINOR"; empty unless it is a block device.
std::string number_of(const struct stat& status) {
  return S_ISBLK(status.st_mode)
             ? concat(std::to_string(major(status.st_rdev)), ":", std::to_string(minor(status.st_rdev)))
             : "";
}

std::string block_number_at(const std::string& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 ? number_of(status) : "";
}

// Calls `visit` with each process, as "NAME (process N)", and each file that it has open. Cached attributes will do,
// so that a file server that hangs does not hang this too.
void for_each_open_file(const std::function<void(const std::string&, const struct statx&)>& visit) {
  for (const std::string& process : paths_matching("/proc/[0-9]*")) {
    const std::string name = concat(line_in(process + "/comm"), " (process ", last_component(process), ")");
    for (const std::string& descriptor : paths_matching(process + "/fd/*")) {
      struct statx status {};
      if (statx(AT_FDCWD, descriptor.c_str(), AT_STATX_DONT_SYNC, STATX_TYPE | STATX_INO, &status) == 0)
        visit(name, status);
    }
  }
}

// The device, its partitions, and the disk that it is a partition of: any of them keeps the others from being claimed.
std::map<std::string, std::string> related_devices(const std::string& number) {
  const std::string own = "/sys/dev/block/" + number;
  std::vector<std::string> numbers{number};
  for (const std::string& marker : paths_matching(own + "/*/partition")) {
    numbers.push_back(line_in(marker.substr(0, marker.rfind('/')) + "/dev"));
  }
  if (!line_in(own + "/partition").empty()) numbers.push_back(line_in(own + "/../dev"));
  std::map<std::string, std::string> names;
  for (const std::string& related : numbers) {
    names[related] = related;
    for (const auto& row : table_in(concat("/sys/dev/block/", related, "/uevent"))) {
      if (!row.empty() && row[0].starts_with("DEVNAME="))
        names[related] = "/dev/" + row[0].substr(row[0].find('=') + 1);
    }
  }
  return names;
}

}  // namespace

std::vector<std::string> holders_of_store(const std::string& path) {
  const std::string number = block_number_at(path);
  if (number.empty()) return {};
  const std::map<std::string, std::string> devices = related_devices(number);
  std::set<std::string> phrases;
  const auto note = [&](const std::string& held, const std::string& how) {
    if (const auto found = devices.find(held); found != devices.end()) phrases.insert(concat(found->second, " ", how));
  };
  // proc(5). Btrfs has a number of its own, so the source counts as well.
  for (const auto& row : table_in("/proc/self/mountinfo")) {
    if (row.size() < 10) continue;
    const std::string& source = row[row.size() - 2];
    note(source.starts_with("/dev/") && !devices.contains(row[2]) ? block_number_at(source) : row[2],
         "is mounted on " + row[4]);
  }
  for (const auto& row : table_in("/proc/swaps")) {
    if (row.size() > 1 && row[1] == "partition") note(block_number_at(row[0]), "is swap space");
  }
  for (const auto& [related, name] : devices) {
    for (const std::string& holder : paths_matching(concat("/sys/dev/block/", related, "/holders/*"))) {
      const std::string mapped = line_in(holder + "/dm/name");
      note(related, concat("is part of /dev/", mapped.empty() ? last_component(holder) : "mapper/" + mapped));
    }
  }
  for (const std::string& setting : paths_matching("/sys/kernel/config/target/core/*/*/udev_path")) {
    note(block_number_at(line_in(setting)),
         "is served by LIO as " + last_component(setting.substr(0, setting.rfind('/'))));
  }
  for_each_open_file([&](const std::string& process, const struct statx& file) {
    if (S_ISBLK(file.stx_mode))
      note(concat(std::to_string(file.stx_rdev_major), ":", std::to_string(file.stx_rdev_minor)),
           "is open in " + process);
  });
  return {phrases.begin(), phrases.end()};
}

bool path_answers(const std::string& path) {
  constexpr std::chrono::seconds kPatience{5};
  std::packaged_task<void()> look([path] { block_number_at(path); });
  const std::future<void> looked = look.get_future();
  std::thread(std::move(look)).detach();
  return looked.wait_for(kPatience) == std::future_status::ready;
}

bool is_same_file(const std::string& one, const std::string& other) {
  struct stat first {};
  struct stat second {};
  if (stat(one.c_str(), &first) != 0 || stat(other.c_str(), &second) != 0) return false;
  if (S_ISBLK(first.st_mode)) return number_of(first) == number_of(second);
  return first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

std::vector<std::string> holders_of_port(uint16_t port) {
  constexpr std::string_view kListening = "0A";
  std::set<uint64_t> sockets;
  for (const char* table : {"/proc/net/tcp", "/proc/net/tcp6"}) {
    for (const auto& row : table_in(table)) {
      if (row.size() < 10 || row[3] != kListening) continue;
      if (parse_number("0x" + row[1].substr(row[1].rfind(':') + 1)) == port)
        sockets.insert(parse_number(row[9]).value_or(0));
    }
  }
  if (sockets.empty()) return {};
  std::set<std::string> phrases;
  for_each_open_file([&](const std::string& process, const struct statx& file) {
    if (S_ISSOCK(file.stx_mode) && sockets.contains(file.stx_ino)) phrases.insert(process + " listens on it");
  });
  if (!phrases.empty()) return {phrases.begin(), phrases.end()};
  const std::string portals = concat("/sys/kernel/config/target/iscsi/*/tpgt_*/np/*:", std::to_string(port));
  return {paths_matching(portals).empty() ? "the kernel, or a process in another container, listens on it"
                                          : "LIO listens on it"};
}

}  // namespace scstadmin
