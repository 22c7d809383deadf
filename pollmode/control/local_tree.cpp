// SPDX-License-Identifier: GPL-2.0
#include "pollmode/control/local_tree.hpp"

#include <algorithm>
#include <cstdio>

#include "core/config/last_error.hpp"
#include "core/posix/tree.hpp"
#include "pollmode/runtime/error.hpp"
#include "tools/scstadmin/failure.hpp"
#include "tools/scstadmin/posix_host.hpp"
#include "tools/scstadmin/program.hpp"
#include "tools/scstadmin/text.hpp"

namespace scst::pollmode {
namespace {

using scstadmin::concat;
using scstadmin::Entry;

std::string_view below_root(const std::string& path) {
  return path == scstadmin::kTreeRoot ? std::string_view() : path;
}

Entry entry_of(const posix::TreeEntry& entry) {
  const std::vector<std::string> steps = scstadmin::split(entry.path, "/");
  const Entry::Kind other = entry.target.empty() ? Entry::Kind::kDirectory : Entry::Kind::kLink;
  return {steps.empty() ? std::string(scstadmin::kTreeRoot) : steps.back(),
          entry.mode != 0 ? Entry::Kind::kFile : other, entry.mode};
}

// It has no terminal, and leaves the process's signals alone.
class EmbeddedHost final : public scstadmin::PosixHost {
 public:
  EmbeddedHost() : PosixHost("") {}

  void print(std::string_view text) override { output += text; }
  void print_aside(std::string_view text) override { output += text; }
  bool prints_to_terminal() override { return false; }
  std::string read_answer() override { return ""; }
  bool is_root() override { return true; }
  void lock() override { held_.lock(); }
  void hold_signals() override {}
  bool interrupted() override { return false; }

  std::string output;

 private:
  std::unique_lock<std::timed_mutex> held_{administration_lock(), std::defer_lock};
};

}  // namespace

std::optional<std::vector<Entry>> LocalTree::list(const std::string& directory) {
  const auto children = posix::list_directory(below_root(directory));
  if (!children) return {};
  std::vector<Entry> entries(children->size());
  std::ranges::transform(*children, entries.begin(), entry_of);
  return entries;
}

std::optional<Entry> LocalTree::find(const std::string& path) {
  const auto found = posix::find_in_tree(below_root(path));
  return found ? std::optional(entry_of(*found)) : std::nullopt;
}

std::optional<std::string> LocalTree::read(const std::string& path) {
  std::string text(OS_PAGE_SIZE, '\0');
  scst_text out{text.data(), text.size(), 0};
  const int result = scst_config_read(path.c_str(), &out);
  if (result == -ENOENT || result == -ENODEV) return {};
  if (result < 0) throw scstadmin::Failure(concat("cannot read ", path, ": ", scstadmin::error_text(-result)));
  text.resize(out.length);
  return text;
}

// As sysfs has it: up to the deepest directory that is above both, and down from there.
std::optional<std::string> LocalTree::link_text(const std::string& path) {
  const auto link = posix::find_in_tree(below_root(path));
  if (!link || link->target.empty()) return {};
  const std::vector<std::string> from = scstadmin::split(link->path, "/");
  const std::vector<std::string> to = scstadmin::split(link->target, "/");
  if (to.empty()) return {};
  const auto [up, down] = std::mismatch(from.begin(), from.end() - 1, to.begin(), to.end() - 1);
  std::string text;
  std::for_each(up, from.end() - 1, [&](const std::string& /*step*/) { text += "../"; });
  std::for_each(down, to.end(), [&](const std::string& step) { text += step + "/"; });
  text.pop_back();
  return text;
}

std::optional<scstadmin::Refusal> LocalTree::write(const std::string& path, const std::string& text) {
  if (text.size() + 1 >= OS_PAGE_SIZE) return {{E2BIG, "the command is longer than 4094 bytes"}};
  if (text.find('\0') != std::string::npos) return {{EINVAL, "the value holds a NUL byte"}};
  ErrorText reason;
  const int result = scst_config_write(path.c_str(), (text + "\n").c_str(), &reason);
  if (result >= 0) return {};
  std::replace_if(reason.data, reason.data + reason.length, is_control, '?');
  return {{-result, reason.length != 0 ? reason.c_str() : concat(path, ": ", scstadmin::error_text(-result))}};
}

void write_tree(const std::string& path, const std::string& text) {
  if (const auto refusal = LocalTree().write(path, text)) throw Error(refusal->error_number, refusal->reason);
}

std::timed_mutex& administration_lock() {
  static std::timed_mutex lock;
  return lock;
}

void apply_file(const std::string& file) {
  LocalTree tree;
  EmbeddedHost host;
  const std::vector<std::string> arguments{"-config=" + file};
  if (scstadmin::run_program(arguments, tree, host) != 0)
    throw Error(EINVAL, std::string(scstadmin::trim(host.output)));
  for (const std::string& line : scstadmin::split(host.output, "\n")) {
    if (line.find(": warning: ") != std::string::npos) os_log_line(OS_LOG_WARNING, line.c_str());
  }
}

}  // namespace scst::pollmode
