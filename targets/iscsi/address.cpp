// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/address.hpp"

#include <algorithm>

#include "core/base/errno.hpp"

namespace scst::iscsi {

std::optional<Address> parse_portal(std::string_view text) {
  Address address{.port = kDefaultPort, .version = kAnyVersion};
  std::string_view ip = text.substr(0, text.find(':'));
  if (text.starts_with('[')) {
    const size_t end = text.find(']');
    if (end == text.npos) return {};
    ip = text.substr(1, end - 1);
    text.remove_prefix(end + 1);
    address.version = 6;
  } else if (!ip.empty()) {
    text.remove_prefix(ip.size());
    address.version = 4;
  }
  if (address.version != kAnyVersion && !iscsi_ip_parse(ip.data(), ip.size(), &address)) return {};
  if (text.empty() && address.version != kAnyVersion) return address;
  if (!text.starts_with(':')) return {};
  const uint64_t port = parse_digits(text.substr(1), 10).value_or(0);
  if (port == 0 || port > UINT16_MAX) return {};
  address.port = port;
  return address;
}

bool same_ip(const Address& one, const Address& other) {
  return one.version == other.version && std::equal(one.ip, std::end(one.ip), other.ip);
}

bool is_wildcard(const Address& address) { return same_ip(address, {.version = address.version}); }

bool is_loopback(const Address& address) {
  constexpr Address kLoopback6{.ip = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}, .version = 6};
  return address.version == 4 ? address.ip[0] == 127 : same_ip(address, kLoopback6);
}

PortalText::PortalText(const Address& address) {
  if (address.version == 4) append(this, "%s", IpText(address).c_str());
  if (address.version == 6) append(this, "[%s]", IpText(address).c_str());
  append(this, ":%u", address.port);
}

int PortalList::parse(std::string_view text, scst_text* error) {
  count_ = 0;
  for (;;) {
    const size_t comma = text.find(',');
    const std::string_view item = trim(text.substr(0, comma));
    const std::optional<Address> address = parse_portal(item);
    if (!address) {
      return fail(error, -EINVAL, "\"%.*s\" is not IPV4[:PORT], [IPV6][:PORT] or :PORT", SCST_SV(item));
    }
    if (count_ == kCapacity) return fail(error, -EINVAL, "there can be at most %zu portals", kCapacity);
    addresses_[count_++] = *address;
    if (comma == text.npos) return 0;
    text.remove_prefix(comma + 1);
  }
}

}  // namespace scst::iscsi
