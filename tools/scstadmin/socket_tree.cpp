// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/socket_tree.hpp"

#include <sys/socket.h>

#include <cerrno>

#include "tools/scstadmin/failure.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr size_t kMaxReplyBytes = size_t{64} << 20;

// Each is a name, and then "d", "l" or a file's mode.
std::vector<Entry> entries_in(const Fields& fields) {
  std::vector<Entry> entries;
  for (size_t at = 0; at + 1 < fields.size(); at += 2) {
    const std::string& kind = fields[at + 1];
    if (kind == "d") {
      entries.push_back({fields[at], Entry::Kind::kDirectory, 0755});
    } else if (kind == "l") {
      entries.push_back({fields[at], Entry::Kind::kLink, 0777});
    } else {
      entries.push_back({fields[at], Entry::Kind::kFile, static_cast<unsigned>(parse_number(kind).value_or(0))});
    }
  }
  return entries;
}

}  // namespace

void SocketTree::connect() {
  if (path_.empty()) path_ = default_socket();
  const sockaddr_un address = socket_address(path_);
  link_.emplace(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  if (::connect(link_->descriptor(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)) != 0) {
    const int error = errno;
    link_.reset();
    throw Failure(concat("cannot reach scst-polld at ", path_, ": ", error_text(error)));
  }
  const Reply reply = ask({"hello", kSocketVersion});
  if (reply.error_number != 0) throw Failure(concat("scst-polld at ", path_, ": ", reply.fields.front()));
}

SocketTree::Reply SocketTree::ask(const Fields& request) {
  if (!link_) connect();
  link_->send(request);  // a daemon that has closed the connection may still have said why
  std::optional<Fields> fields = link_->receive(kMaxReplyBytes);
  const std::optional<uint64_t> error = fields ? parse_number(fields->front()) : std::nullopt;
  if (!error) throw Failure(concat("scst-polld at ", path_, " has not answered"));
  fields->erase(fields->begin());
  if (*error != 0 && fields->empty()) fields->push_back(error_text(static_cast<int>(*error)));
  return {static_cast<int>(*error), std::move(*fields)};
}

std::optional<Fields> SocketTree::look(const char* verb, const std::string& path) {
  Reply reply = ask({verb, path});
  if (reply.error_number == ENOENT) return std::nullopt;
  if (reply.error_number != 0) throw Failure(reply.fields.front());
  return std::move(reply.fields);
}

std::optional<std::vector<Entry>> SocketTree::list(const std::string& directory) {
  const std::optional<Fields> fields = look("list", directory);
  return fields ? std::optional(entries_in(*fields)) : std::nullopt;
}

std::optional<Entry> SocketTree::find(const std::string& path) {
  const std::vector<Entry> found = entries_in(look("find", path).value_or(Fields()));
  return found.empty() ? std::nullopt : std::optional(found.front());
}

std::optional<std::string> SocketTree::read(const std::string& path) {
  const Fields fields = look("read", path).value_or(Fields());
  return fields.empty() ? std::nullopt : std::optional(fields.front());
}

std::optional<std::string> SocketTree::link_text(const std::string& path) {
  const Fields fields = look("link", path).value_or(Fields());
  return fields.empty() ? std::nullopt : std::optional(fields.front());
}

// A daemon that goes away is a refusal too, so that the run can say how far it had come.
std::optional<Refusal> SocketTree::write(const std::string& path, const std::string& text) try {
  const Reply reply = ask({"write", path, text});
  return reply.error_number == 0 ? std::nullopt : std::optional(Refusal{reply.error_number, reply.fields.front()});
} catch (const Failure& failure) {
  return Refusal{ECONNRESET, failure.what()};
}

// The daemon waits a second for each request.
void SocketHost::lock() {
  constexpr unsigned kAttempts = 300;
  for (unsigned attempt = 0; attempt < kAttempts; ++attempt) {
    if (tree_.ask({"lock"}).error_number == 0) return;
    if (attempt == 0) print("Waiting for another scstadmin.\n");
  }
  throw Failure(concat("another scstadmin has held the lock for ", count_of(kAttempts, "second")));
}

}  // namespace scstadmin
