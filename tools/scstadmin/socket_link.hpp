// SPDX-License-Identifier: GPL-2.0
// The control socket of scst-polld, for both of its ends. Documentation/pollmode.md has the protocol.
#pragma once

#include <sys/un.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tools/scstadmin/files.hpp"

namespace scstadmin {

inline constexpr const char* kSocketVariable = "SCST_POLLD_SOCKET";
inline constexpr std::string_view kSocketName = "control";
inline constexpr const char* kSocketVersion = "1";

// Where this user's scst-polld keeps its state, and so its socket, unless it is told otherwise. Both throw Failure.
std::string default_state_directory();
// The environment's, or that default.
std::string default_socket();

// Throws Failure if the path is too long.
sockaddr_un socket_address(const std::string& path);

using Fields = std::vector<std::string>;

// Messages on a connected socket.
class SocketLink {
 public:
  explicit SocketLink(int socket) : socket_(socket) {}

  [[nodiscard]] int descriptor() const { return socket_.get(); }
  // False if the peer has gone.
  bool send(const Fields& message) const;
  // Nothing if the peer has gone, or has sent what is no message or is longer than `limit`.
  std::optional<Fields> receive(size_t limit);

 private:
  bool read_more();

  Descriptor socket_;
  std::string input_;
};

}  // namespace scstadmin
