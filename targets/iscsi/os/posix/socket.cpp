// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <cstring>
#include <string>
#include <thread>
#include <utility>

#include "core/base/memory.hpp"
#include "core/os/posix/host.hpp"
#include "core/os/posix/watchers.hpp"
#include "targets/iscsi/os/os.h"

static_assert(sizeof(os_segment) == sizeof(iovec) && offsetof(os_segment, length) == offsetof(iovec, iov_len));

struct iscsi_socket {
  int fd;
  scst::posix::Watchers* watchers = nullptr;
  scst::posix::Watchers::Watcher watcher{};
};

namespace {

using scst::posix::Watchers;

// One thread stands in for the kernel's network interrupts.
class Notifier {
 public:
  static Watchers& watchers() {
    static Notifier notifier;
    return notifier.watchers_;
  }

 private:
  Notifier() : thread_([this] { run(); }) {}
  ~Notifier() {
    stopping_ = true;
    watchers_.interrupt();
    thread_.join();
  }

  void run() {
    scst::posix::begin_helper_thread();
    while (!stopping_) watchers_.poll(Watchers::kForever);
  }

  Watchers watchers_;
  std::atomic<bool> stopping_{false};
  std::thread thread_;
};

// A socket is watched by the thread that uses it, if that thread polls.
void follow_user(iscsi_socket& socket) {
  Watchers* const own = scst::posix::watchers_of_this_thread();
  if (own == nullptr || own == socket.watchers || socket.watchers == nullptr) return;
  std::exchange(socket.watchers, own)->forget(socket.fd);
  own->watch(socket.fd, socket.watcher);
}

union AnySockaddr {
  sockaddr_in6 v6;
  sockaddr_in v4;
  sockaddr any;
};

int family_of(const iscsi_address& address) { return address.version == 4 ? AF_INET : AF_INET6; }

AnySockaddr to_sockaddr(const iscsi_address& address) {
  AnySockaddr name{};
  if (address.version == 4) {
    name.v4 = {.sin_family = AF_INET, .sin_port = htons(address.port)};
    std::memcpy(&name.v4.sin_addr, address.ip, sizeof(name.v4.sin_addr));
  } else {
    name.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(address.port)};
    std::memcpy(&name.v6.sin6_addr, address.ip, sizeof(name.v6.sin6_addr));
  }
  return name;
}

iscsi_address from_sockaddr(const AnySockaddr& name) {
  iscsi_address address{};
  if (name.any.sa_family == AF_INET) {
    address = {.port = ntohs(name.v4.sin_port), .version = 4};
    std::memcpy(address.ip, &name.v4.sin_addr, sizeof(name.v4.sin_addr));
  } else {
    address = {.port = ntohs(name.v6.sin6_port), .version = 6};
    std::memcpy(address.ip, &name.v6.sin6_addr, sizeof(name.v6.sin6_addr));
  }
  return address;
}

bool get_address(int fd, decltype(&getsockname) get, iscsi_address& address) {
  AnySockaddr name{};
  socklen_t length = sizeof(name);
  if (get(fd, &name.any, &length) != 0) return false;
  address = from_sockaddr(name);
  return true;
}

void turn_on(int fd, int level, int option) {
  const int on = 1;
  setsockopt(fd, level, option, &on, sizeof(on));
}

// Takes `fd` over, and closes it if `error` is set.
int wrap(int fd, int error, iscsi_socket** socket) {
  *socket = error != 0 ? nullptr : scst::try_make<iscsi_socket>(OS_MAY_SLEEP, iscsi_socket{fd}).release();
  if (*socket != nullptr) return 0;
  close(fd);
  return error != 0 ? error : -ENOMEM;
}

msghdr message_of(const os_segment* pieces, size_t count) {
  return {.msg_iov = reinterpret_cast<iovec*>(const_cast<os_segment*>(pieces)), .msg_iovlen = count};
}

}  // namespace

bool iscsi_ip_parse(const char* text, size_t length, iscsi_address* address) {
  return inet_pton(family_of(*address), std::string(text, length).c_str(), address->ip) == 1;
}

void iscsi_ip_format(const iscsi_address* address, char text[ISCSI_IP_TEXT_SIZE]) {
  inet_ntop(family_of(*address), address->ip, text, ISCSI_IP_TEXT_SIZE);
}

size_t iscsi_host_addresses(uint8_t version, iscsi_address* addresses, size_t capacity) {
  ifaddrs* all = nullptr;
  if (getifaddrs(&all) != 0) return 0;
  size_t count = 0;
  for (const ifaddrs* entry = all; entry != nullptr && count < capacity; entry = entry->ifa_next) {
    if (entry->ifa_addr == nullptr || entry->ifa_addr->sa_family != family_of({.version = version})) continue;
    AnySockaddr name{};
    std::memcpy(&name, entry->ifa_addr, version == 4 ? sizeof(name.v4) : sizeof(name.v6));
    if ((entry->ifa_flags & IFF_UP) != 0) addresses[count++] = from_sockaddr(name);
  }
  freeifaddrs(all);
  return count;
}

int iscsi_socket_listen(const iscsi_address* address, iscsi_socket** listener) {
  scst::posix::might_sleep();
  std::array<char, ISCSI_IP_TEXT_SIZE> ip{};
  iscsi_ip_format(address, ip.data());
  if (!scst::posix::may_listen(ip.data(), address->port)) return -EADDRNOTAVAIL;
  const int fd = socket(family_of(*address), SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_TCP);
  if (fd < 0) return -errno;
  turn_on(fd, SOL_SOCKET, SO_REUSEADDR);
  if (address->version == 6) turn_on(fd, IPPROTO_IPV6, IPV6_V6ONLY);
  const AnySockaddr name = to_sockaddr(*address);
  return wrap(fd, bind(fd, &name.any, sizeof(name)) == 0 && listen(fd, SOMAXCONN) == 0 ? 0 : -errno, listener);
}

int iscsi_socket_accept(iscsi_socket* listener, iscsi_socket** accepted, iscsi_address* local, iscsi_address* peer) {
  scst::posix::might_sleep();
  const int fd = accept4(listener->fd, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
  if (fd < 0) return -errno;
  turn_on(fd, IPPROTO_TCP, TCP_NODELAY);
  turn_on(fd, SOL_SOCKET, SO_KEEPALIVE);
  const bool connected = get_address(fd, getsockname, *local) && get_address(fd, getpeername, *peer);
  return wrap(fd, connected ? 0 : -ECONNABORTED, accepted);
}

void iscsi_socket_watch(iscsi_socket* socket, void (*ready)(void* arg), void* arg) {
  socket->watcher = {ready, arg};
  socket->watchers = &Notifier::watchers();
  socket->watchers->watch(socket->fd, socket->watcher);
}

void iscsi_socket_close(iscsi_socket* socket, bool reset) {
  scst::posix::might_sleep();
  if (socket->watchers != nullptr) socket->watchers->forget(socket->fd);
  const linger at_once{.l_onoff = 1, .l_linger = 0};
  if (reset) setsockopt(socket->fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof(at_once));
  close(socket->fd);
  scst::Destroy{}(socket);
}

long iscsi_socket_receive(iscsi_socket* socket, const os_segment* pieces, size_t count, size_t /*length*/) {
  scst::posix::might_sleep();
  follow_user(*socket);
  msghdr message = message_of(pieces, count);
  const ssize_t result = recvmsg(socket->fd, &message, 0);
  if (Watchers* const own = scst::posix::watchers_of_this_thread(); own != nullptr && result > 0) own->note_traffic();
  return result < 0 ? -errno : result;
}

// A process cannot lend its pages, so everything is copied.
long iscsi_socket_send(iscsi_socket* socket, const os_segment* pieces, size_t count, size_t /*length*/,
                       unsigned flags) {
  scst::posix::might_sleep();
  const msghdr message = message_of(pieces, count);
  const ssize_t result = sendmsg(socket->fd, &message, MSG_NOSIGNAL | ((flags & ISCSI_SEND_MORE) != 0 ? MSG_MORE : 0));
  return result < 0 ? -errno : result;
}
