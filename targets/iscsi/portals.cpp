// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/portals.hpp"

#include <algorithm>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"

namespace scst::iscsi {
namespace {

constexpr unsigned kAcceptsPerTurn = 8;  // for each listener

// Whether a listener on `address` is one that `portal` asks for.
bool serves(const Address& address, const Address& portal) {
  return address.port == portal.port &&
         (portal.version == kAnyVersion ? is_wildcard(address) : same_ip(address, portal));
}

const char* explain(int error) {
  switch (error) {
    case -EADDRINUSE:
      return "the address is in use";
    case -EADDRNOTAVAIL:
      return "this host has no such address";
    case -EAFNOSUPPORT:
      return "this host has no IPv6";
    case -ENOMEM:
      return "out of memory";
    default:
      return "the network stack refuses";
  }
}

}  // namespace

std::span<const Address> Portals::or_default(const PortalList& list) {
  static constexpr Address kEverywhere{.port = kDefaultPort, .version = kAnyVersion};
  return list.addresses().empty() ? std::span(&kEverywhere, 1) : list.addresses();
}

void Portals::close_all_but(std::span<const Address> portals) {
  for (Listener& listener : listeners_) {
    const auto wants = [&](const Address& portal) { return serves(listener.address, portal); };
    if (listener.socket == nullptr || std::any_of(portals.begin(), portals.end(), wants)) continue;
    iscsi_socket_close(std::exchange(listener.socket, nullptr), false);
  }
}

// A host may lack the version of IP of an `optional` address.
int Portals::open(const Address& address, bool optional, scst_text* error) {
  Listener* vacant = nullptr;
  for (Listener& listener : listeners_) {
    if (listener.socket == nullptr) {
      vacant = &listener;
    } else if (serves(listener.address, address)) {
      return 0;
    }
  }
  const int result = vacant != nullptr ? iscsi_socket_listen(&address, &vacant->socket) : -ENOMEM;
  if (result == -EAFNOSUPPORT && optional) return 0;
  if (result != 0) return fail(error, result, "cannot listen on %s: %s", PortalText(address).c_str(), explain(result));
  vacant->address = address;
  iscsi_socket_watch(
      vacant->socket, [](void* self) { static_cast<Portals*>(self)->wake(kSocketReady); }, this);
  wake(kSocketReady);
  return 0;
}

// The old listeners go first: one on all addresses would keep the port from a new one on a single address.
int Portals::listen_on(std::span<const Address> portals, scst_text* error) {
  close_all_but(portals);
  for (const Address& portal : portals) {
    const bool both = portal.version == kAnyVersion;
    int result = open(both ? Address{.port = portal.port, .version = 4} : portal, false, error);
    if (result == 0 && both) result = open({.port = portal.port, .version = 6}, true, error);
    if (result != 0) return result;
  }
  return 0;
}

int Portals::set_enabled(bool enabled, scst_text* error) {
  const Locked locked(lock_);
  if (shut_down_) return fail(error, -ENODEV, "the driver is being unloaded");
  const int result = enabled ? listen_on(or_default(settings_[kListen].list), error) : 0;
  if (result == 0) enabled_ = enabled;
  if (!enabled_) close_all_but({});
  return result;
}

int Portals::store(Use use, std::string_view text, scst_text* error) {
  text = asks_for_default(text) ? "" : trim(text);
  Setting wanted;
  if (const int result = text.empty() ? 0 : wanted.list.parse(text, error); result != 0) return result;
  if (!wanted.text.assign(text)) return fail(error, -ENOMEM, "out of memory");

  const Locked locked(lock_);
  if (const int result = use == kListen && enabled_ ? listen_on(or_default(wanted.list), error) : 0; result != 0) {
    TextBuffer<128> why;
    if (listen_on(or_default(settings_[kListen].list), &why) != 0) log(OS_LOG_ERROR, "%s", why.c_str());
    return result;
  }
  settings_[use] = std::move(wanted);
  return 0;
}

int Portals::show(Use use, scst_text* out) {
  const Locked locked(lock_);
  append(out, "%s", settings_[use].text.c_str());
  return settings_[use].text.empty() ? SCST_ATTR_PLAIN : SCST_ATTR_KEY;
}

bool Portals::is_enabled() {
  const Locked locked(lock_);
  return enabled_;
}

void Portals::shut_down() {
  const Locked locked(lock_);
  shut_down_ = true;
  enabled_ = false;
  close_all_but({});
}

void add_target_address(ReplyText& reply, const Address& portal) {
  TextBuffer<sizeof(PortalText)> value;
  append(&value, "%s,%u", PortalText(portal).c_str(), kPortalGroupTag);
  reply.add("TargetAddress", value.view());
}

void Portals::advertise(const Address& reached, AllowedPortals& allowed, ReplyText& reply) {
  const Locked locked(lock_);
  const std::span<const Address> chosen = settings_[kAdvertise].list.addresses();
  const auto is_allowed = [&](const Address& portal) { return is_wildcard(portal) || allowed.allows(portal); };
  // If the target allows none of them they are not this host's own addresses, but a translator's.
  const bool translated = std::none_of(chosen.begin(), chosen.end(), is_allowed);
  for (const Address& portal : chosen.empty() ? std::span(&reached, 1) : chosen) {
    Address address = is_wildcard(portal) ? reached : portal;
    address.port = portal.port;
    if (translated || is_allowed(portal)) add_target_address(reply, address);
  }
}

Job::Turn Portals::run(uint32_t /*signals*/) {
  const Locked locked(lock_);
  bool more = false;
  for (const Listener& listener : listeners_) {
    if (listener.socket == nullptr) continue;
    int result = 0;
    for (unsigned i = 0; i < kAcceptsPerTurn && (result == 0 || result == -ECONNABORTED); ++i) {
      iscsi_socket* socket = nullptr;
      Endpoints endpoints{};
      result = iscsi_socket_accept(listener.socket, &socket, &endpoints.local, &endpoints.peer);
      if (result == 0) accept_(socket, endpoints);
    }
    // After any other failure, what is left in the backlog waits for the next connection to wake us.
    more = more || result == 0 || result == -ECONNABORTED;
  }
  return {more ? Turn::kAgain : Turn::kIdle};
}

}  // namespace scst::iscsi
