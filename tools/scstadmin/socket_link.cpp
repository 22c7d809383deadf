// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/socket_link.hpp"

#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <charconv>
#include <cstdlib>

#include "tools/scstadmin/failure.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

std::string from_environment(const char* name) {
  const char* const value = std::getenv(name);
  return value != nullptr ? value : "";
}

}  // namespace

std::string default_state_directory() {
  if (geteuid() == 0) return "/var/lib/scst-polld";
  if (const std::string base = from_environment("XDG_STATE_HOME"); base.starts_with('/')) return base + "/scst-polld";
  if (const std::string home = from_environment("HOME"); home.starts_with('/'))
    return home + "/.local/state/scst-polld";
  throw Failure("there is no default state directory, because HOME is not set");
}

std::string default_socket() {
  const std::string chosen = from_environment(kSocketVariable);
  return chosen.empty() ? concat(default_state_directory(), "/", kSocketName) : chosen;
}

sockaddr_un socket_address(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.empty() || path.size() >= sizeof(address.sun_path)) {
    throw Failure(concat("the path of a socket must have 1 to 107 bytes, unlike '", path, "'"));
  }
  path.copy(address.sun_path, path.size());
  return address;
}

bool SocketLink::send(const Fields& message) const {
  std::string bytes;
  for (const std::string& field : message) bytes += concat(bytes.empty() ? "" : " ", std::to_string(field.size()));
  bytes += '\n';
  for (const std::string& field : message) bytes += field;
  for (std::string_view rest = bytes; !rest.empty();) {
    const ssize_t count = ::send(socket_.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
    if (count < 0 && errno != EINTR) return false;
    if (count > 0) rest.remove_prefix(count);
  }
  return true;
}

bool SocketLink::read_more() {
  std::array<char, 16384> buffer;
  const ssize_t count = recv(socket_.get(), buffer.data(), buffer.size(), 0);
  if (count > 0) input_.append(buffer.data(), count);
  return count > 0 || (count < 0 && errno == EINTR);
}

std::optional<Fields> SocketLink::receive(size_t limit) {
  while (input_.find('\n') == std::string::npos) {
    if (input_.size() > limit || !read_more()) return std::nullopt;
  }
  size_t at = input_.find('\n') + 1;
  Fields message;
  for (const std::string& digits : split(input_.substr(0, at), " \n")) {
    size_t length = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), length);
    if (error != std::errc() || *end != '\0' || length > limit || at + length > limit) return std::nullopt;
    while (input_.size() < at + length) {
      if (!read_more()) return std::nullopt;
    }
    message.push_back(input_.substr(at, length));
    at += length;
  }
  input_.erase(0, at);
  return message.empty() ? std::nullopt : std::optional(std::move(message));
}

}  // namespace scstadmin
