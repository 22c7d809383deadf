// SPDX-License-Identifier: GPL-2.0
#include "pollmode/control/control_server.hpp"

#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

#include "core/os/posix/host.hpp"
#include "core/posix/tree.hpp"
#include "pollmode/control/local_tree.hpp"
#include "pollmode/runtime/error.hpp"
#include "tools/scstadmin/text.hpp"

namespace scst::pollmode {
namespace {

using namespace std::chrono_literals;
using scstadmin::Fields;

constexpr size_t kMostClients = 64;
constexpr size_t kLongestRequest = 1 << 20;
constexpr std::string_view kProcDirectory = "scsi_tgt/";

Fields refusal(int error_number, const std::string& reason) { return {std::to_string(error_number), reason}; }

template <typename Value>
Value existing(std::optional<Value> value) {
  if (!value) throw Error(ENOENT, "no such file");
  return std::move(*value);
}

Fields describe_entries(const std::vector<scstadmin::Entry>& entries) {
  using enum scstadmin::Entry::Kind;
  Fields reply{"0"};
  for (const scstadmin::Entry& entry : entries) {
    reply.push_back(entry.name);
    reply.push_back(entry.kind == kFile ? std::to_string(entry.mode) : entry.kind == kLink ? "l" : "d");
  }
  return reply;
}

Fields list_host_groups() {
  const std::string directory = scstadmin::concat(kProcDirectory, "groups/");
  std::string ignored;
  static_cast<void>(posix::read_proc(scstadmin::concat(kProcDirectory, "scsi_tgt"), ignored));  // shows every group
  Fields reply{"0"};
  for (const std::string& path : posix::list_proc()) {
    if (path.starts_with(directory) && path.find('/', directory.size()) == std::string::npos) {
      reply.push_back(path.substr(directory.size()));
    }
  }
  return reply;
}

Fields read_host_groups(const std::string& path) {
  Fields reply{"0", ""};
  require_success(posix::read_proc(scstadmin::concat(kProcDirectory, path), reply[1]), path);
  return reply;
}

int checked_call(int result) { return result < 0 ? -errno : result; }

// A socket that a killed daemon has left is replaced. Anything else stays.
void clear_the_way(const std::string& path, const sockaddr_un& address) {
  struct stat status {};
  if (lstat(path.c_str(), &status) != 0) return;
  if (!S_ISSOCK(status.st_mode)) throw Error(EEXIST, path + " exists, and is no socket");
  const scstadmin::Descriptor probe(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (connect(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)) == 0 ||
      errno != ECONNREFUSED) {
    throw Error(EADDRINUSE, path + " is in use");
  }
  unlink(path.c_str());
}

bool is_owner_or_root(int socket) {
  ucred peer{};
  socklen_t length = sizeof(peer);
  return getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &length) == 0 && (peer.uid == geteuid() || peer.uid == 0);
}

}  // namespace

ControlServer::ControlServer(const std::string& path)
    : path_(std::filesystem::absolute(path)), listener_(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  const sockaddr_un address = scstadmin::socket_address(path);
  const std::string what = "cannot listen on " + path;
  clear_the_way(path, address);
  // The file gets the socket's mode, so it is never open to others.
  require_success(checked_call(fchmod(listener_.get(), 0600)), what);
  require_success(checked_call(bind(listener_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof(address))),
                  what);
  require_success(checked_call(listen(listener_.get(), kMostClients)), what);
  acceptor_ = std::thread([this] { accept_clients(); });
}

ControlServer::~ControlServer() {
  stopping_ = true;
  unlink(path_.c_str());
  shutdown(listener_.get(), SHUT_RDWR);
  acceptor_.join();
  for (Client& client : clients_) shutdown(client.link.descriptor(), SHUT_RDWR);
  for (Client& client : clients_) client.thread.join();
}

void ControlServer::accept_clients() {
  posix::begin_helper_thread();
  while (!stopping_) {
    const int socket = accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC);
    std::erase_if(clients_, [](Client& client) {
      if (client.has_left) client.thread.join();
      return !client.thread.joinable();
    });
    if (socket >= 0) {
      admit(socket);
    } else if (!stopping_) {
      std::this_thread::sleep_for(100ms);  // out of descriptors
    }
  }
}

void ControlServer::admit(int socket) {
  Client& client = clients_.emplace_back(socket);
  try {
    if (!is_owner_or_root(socket)) throw Error(EACCES, "only its owner may use the socket");
    if (clients_.size() > kMostClients) throw Error(EMFILE, "it has 64 connections already");
    client.thread = std::thread([this, &client] { serve(client); });
  } catch (const std::exception& error) {
    const auto* const known = dynamic_cast<const Error*>(&error);
    client.link.send(refusal(known != nullptr ? known->number : EAGAIN, error.what()));
    clients_.pop_back();
  }
}

void ControlServer::serve(Client& client) {
  std::unique_lock turn(administration_lock(), std::defer_lock);
  bool is_greeted = false;
  while (const std::optional<Fields> request = client.link.receive(kLongestRequest)) {
    Fields reply{"0"};
    try {
      is_greeted = is_greeted || *request == Fields{"hello", scstadmin::kSocketVersion};
      if (!is_greeted) throw Error(EPROTONOSUPPORT, "it speaks version 1 of the protocol, which begins with hello");
      if (*request == Fields{"lock"}) {
        if (!turn.owns_lock() && !turn.try_lock_for(1s)) throw Error(EBUSY, "another connection has the lock");
      } else if (request->front() != "hello") {
        reply = answer(*request);
      }
    } catch (const Error& error) {
      reply = refusal(error.number, error.what());
    } catch (const std::exception& error) {
      reply = refusal(EIO, error.what());
    }
    if (!client.link.send(reply)) break;
  }
  shutdown(client.link.descriptor(), SHUT_RDWR);
  client.has_left = true;
}

Fields ControlServer::answer(const Fields& request) {
  const auto is = [&](std::string_view verb, size_t arguments) {
    return request.front() == verb && request.size() == arguments + 1;
  };
  if (request.size() > 1 && request[1].find('\0') != std::string::npos)
    throw Error(EINVAL, "the path holds a NUL byte");
  LocalTree tree;
  if (is("list", 1)) return describe_entries(existing(tree.list(request[1])));
  if (is("find", 1)) return describe_entries({existing(tree.find(request[1]))});
  if (is("read", 1)) return {"0", existing(tree.read(request[1]))};
  if (is("link", 1)) return {"0", existing(tree.link_text(request[1]))};
  if (is("groups", 0)) return list_host_groups();
  if (is("proc-read", 1)) return read_host_groups(request[1]);
  if (is("last-group", 0)) {
    const std::lock_guard lock(groups_mutex_);
    return {"0", last_group_};
  }
  if (is("write", 2)) {
    write_tree(request[1], request[2]);
  } else if (is("proc-write", 2)) {
    write_groups(request[1], request[2]);
  } else {
    throw Error(EOPNOTSUPP, "unknown request");
  }
  return {"0"};
}

void ControlServer::write_groups(const std::string& path, const std::string& text) {
  const std::lock_guard lock(groups_mutex_);
  const int result = posix::write_proc(scstadmin::concat(kProcDirectory, path), text);
  if (result < 0) {
    const std::string reason(scstadmin::trim(LocalTree().read("last_error").value_or("")));
    throw Error(-result, reason.empty() ? scstadmin::error_text(-result) : reason);
  }
  const Fields words = scstadmin::split(text, " \t\r\n");
  if (path != "scsi_tgt" || words.size() < 2) return;
  if (words[0] == "add_group") last_group_ = words[1];
  if (words[0] == "del_group" && words[1] == last_group_) last_group_.clear();
}

}  // namespace scst::pollmode
