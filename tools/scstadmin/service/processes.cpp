// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/service/processes.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <csignal>

#include "tools/scstadmin/failure.hpp"
#include "tools/scstadmin/files.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr size_t kMostHelperOutput = 1 << 20;
constexpr int kSecondsToEnd = 10;

[[noreturn]] void give_up(std::string_view purpose, int error) {
  throw Failure(concat("cannot ", purpose, ": ", error_text(error)));
}

// Gives an error number, or 0.
int spawn(std::vector<std::string>& arguments, int output, pid_t& child) {
  std::vector<char*> words;
  for (std::string& argument : arguments) words.push_back(argument.data());
  words.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  int error = posix_spawn_file_actions_init(&actions);
  if (error != 0) return error;
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
    if (error == 0) error = posix_spawn_file_actions_adddup2(&actions, output, stream);
  }
  if (error == 0) error = posix_spawn(&child, words.front(), &actions, nullptr, words.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

std::string only_line_of(const std::string& path) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  return std::string(trim(read_all(file, NAME_MAX).value_or("")));
}

void leave_parent() {
  setsid();
  closefrom(STDIN_FILENO);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (open("/dev/null", O_RDWR) != stream) give_up("open /dev/null", errno);
  }
  if (chdir("/") != 0) give_up("leave the directory", errno);
}

}  // namespace

std::string run_helper(const std::string& purpose, std::vector<std::string> arguments) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) give_up(purpose, errno);
  std::optional<Descriptor> reader(ends[0]);
  pid_t child = 0;
  const int error = spawn(arguments, Descriptor(ends[1]).get(), child);
  if (error != 0) give_up(concat(purpose, ": ", arguments.front()), error);
  std::string output = read_all(*reader, kMostHelperOutput).value_or("");
  reader.reset();
  int status = 0;
  if (waitpid(child, &status, 0) != child) give_up(purpose, errno);
  if (status == 0) return output;
  throw Failure(concat("cannot ", purpose, ": ", output.empty() ? concat(arguments.front(), " failed") : trim(output)));
}

std::optional<pid_t> Daemon::find() const {
  const std::optional<uint64_t> pid = parse_number(only_line_of(pid_file));
  if (!pid || only_line_of(concat("/proc/", std::to_string(*pid), "/comm")) != name) return std::nullopt;
  return static_cast<pid_t>(*pid);
}

void Daemon::detach(const std::function<void()>& body) const {
  // The child inherits the name, so that it can be found from its first moment.
  std::array<char, 16> own_name{};
  prctl(PR_GET_NAME, own_name.data());
  prctl(PR_SET_NAME, name);
  const pid_t child = fork();
  if (child == 0) {
    try {
      leave_parent();
      openlog(name, LOG_PID, LOG_DAEMON);
      body();
    } catch (const std::exception& failure) {
      syslog(LOG_ERR, "%s", failure.what());
      _exit(EXIT_FAILURE);
    }
    _exit(EXIT_SUCCESS);
  }
  const int error = errno;
  prctl(PR_SET_NAME, own_name.data());
  if (child < 0) give_up(concat("start ", name), error);
  unlink(pid_file);
  replace_file(pid_file, concat(std::to_string(child), "\n"), Audience::kUnchanged);
}

void Daemon::end(int signal) const {
  const std::optional<pid_t> pid = find();
  if (!pid) return;
  const Descriptor process(static_cast<int>(syscall(SYS_pidfd_open, *pid, 0)));
  if (!process && errno != ESRCH) give_up(concat("end ", name), errno);
  // The number may have passed to another process before it was opened.
  if (!process || find() != pid) return;
  for (const int next : {signal, SIGKILL}) {
    syscall(SYS_pidfd_send_signal, process.get(), next, nullptr, 0);
    pollfd ended{process.get(), POLLIN, 0};
    if (poll(&ended, 1, kSecondsToEnd * 1000) != 1) continue;
    unlink(pid_file);
    return;
  }
  throw Failure(concat(name, " (process ", std::to_string(*pid), ") does not end"));
}

}  // namespace scstadmin
