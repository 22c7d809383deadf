// SPDX-License-Identifier: GPL-2.0
// The Unix socket through which scstadmin and the commands reach the tree. Each connection has a thread.
#pragma once

#include <atomic>
#include <list>
#include <mutex>
#include <thread>

#include "tools/scstadmin/socket_link.hpp"

namespace scst::pollmode {

class ControlServer {
 public:
  // Throws.
  explicit ControlServer(const std::string& path);
  // Waits for the requests under way.
  ~ControlServer();

 private:
  struct Client {
    explicit Client(int socket) : link(socket) {}
    scstadmin::SocketLink link;
    std::atomic<bool> has_left{false};
    std::thread thread;
  };

  void accept_clients();
  void admit(int socket);
  void serve(Client& client);
  scstadmin::Fields answer(const scstadmin::Fields& request);
  void write_groups(const std::string& path, const std::string& text);

  const std::string path_;
  const scstadmin::Descriptor listener_;
  std::atomic<bool> stopping_{false};
  std::list<Client> clients_;  // the acceptor's
  std::thread acceptor_;

  std::mutex groups_mutex_;
  std::string last_group_;  // under groups_mutex_
};

}  // namespace scst::pollmode
