// SPDX-License-Identifier: GPL-2.0
// A running scst-polld in the kernel's place.
#pragma once

#include "tools/scstadmin/control_tree.hpp"
#include "tools/scstadmin/posix_host.hpp"
#include "tools/scstadmin/socket_link.hpp"

namespace scstadmin {

// It connects when it is first used.
class SocketTree final : public ControlTree {
 public:
  struct Reply {
    int error_number;
    Fields fields;  // after an error, its reason
  };

  // An empty path stands for default_socket().
  explicit SocketTree(std::string path) : path_(std::move(path)) {}

  std::optional<std::vector<Entry>> list(const std::string& directory) override;
  std::optional<Entry> find(const std::string& path) override;
  std::optional<std::string> read(const std::string& path) override;
  std::optional<std::string> link_text(const std::string& path) override;
  std::optional<Refusal> write(const std::string& path, const std::string& text) override;

  // Throws Failure if there is no reply.
  Reply ask(const Fields& request);

 private:
  void connect();
  std::optional<Fields> look(const char* verb, const std::string& path);

  std::string path_;
  std::optional<SocketLink> link_;
};

// Whoever can open the socket may do everything, and the lock is the daemon's.
class SocketHost final : public PosixHost {
 public:
  explicit SocketHost(SocketTree& tree) : PosixHost(""), tree_(tree) {}

  bool is_root() override { return true; }
  void lock() override;

 private:
  SocketTree& tree_;
};

}  // namespace scstadmin
