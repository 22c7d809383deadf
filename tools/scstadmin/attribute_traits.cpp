// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/attribute_traits.hpp"

#include <algorithm>
#include <initializer_list>
#include <set>

#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr size_t kMaxIscsiNameBytes = 223;
constexpr size_t kMaxDeviceNameBytes = 64;

bool is_among(std::string_view name, std::initializer_list<std::string_view> names) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

std::string hex_digits(std::string_view text) {
  std::string digits = to_lower(text);
  if (digits.starts_with("0x")) digits.erase(0, 2);
  return digits;
}

std::string significant_mask_digits(std::string_view text) {
  std::string digits = hex_digits(text);
  std::erase(digits, ',');
  return digits.erase(0, digits.find_first_not_of('0'));
}

std::set<std::string> list_items(std::string_view text) {
  const std::vector<std::string> items = split(text, ", ");
  return {items.begin(), items.end()};
}

}  // namespace

std::string_view without_number(std::string_view attribute) {
  return attribute.substr(0, attribute.find_last_not_of("0123456789") + 1);
}

bool is_credential(std::string_view attribute) {
  return is_among(without_number(attribute), {"IncomingUser", "OutgoingUser"});
}

bool restricts_access(std::string_view attribute) {
  return is_among(without_number(attribute), {"IncomingUser", "allowed_portal", "read_only"});
}

bool is_repeatable(std::string_view attribute) {
  return is_among(attribute, {"IncomingUser", "allowed_portal", "session_name"});
}

bool is_free_text(std::string_view attribute) {
  return is_among(attribute, {"usn", "t10_dev_id", "t10_vend_id", "prod_id", "prod_rev_lvl", "vend_specific_id",
                              "scsi_device_name", "inq_vend_specific", "alias", "comment", "cluster_name"});
}

bool is_action(std::string_view attribute) {
  return attribute.ends_with("_cmd_count") || attribute.ends_with("_io_count_kb") ||
         is_among(attribute, {"suspend", "block", "pr_state", "trace_level", "force_close", "dif_checks_failed"});
}

bool is_transient(std::string_view attribute, bool key) {
  // A view of `size`, unless a handler marks it as its own setting.
  if (attribute == "size_mb") return !key;
  // Unless the operator chose it, it tells of a fault.
  if (attribute == "state") return !key;
  return attribute == kWaitForStore || is_action(attribute);
}

bool asks_for_absent_feature(std::string_view attribute, std::string_view value) {
  const std::string text = to_lower(trim(value));
  if (attribute == "RDMAExtensions") return text == "yes";
  if (attribute == "iSNSServer") return after_first_word(text) == "accesscontrol";
  return is_among(attribute, {"forward_dst", "forward_src", "forwarding", "measure_latency", "dif_mode", "dif_type",
                              "dif_static_app_tag", "dif_filename"}) &&
         parse_number(text) != 0 && text != "none" && text != kDefaultValue;
}

bool same_value(std::string_view attribute, std::string_view one, std::string_view other) {
  if (one == other) return true;
  if (is_free_text(attribute)) return false;
  if (is_among(attribute, {"naa_id", "eui64_id"})) return hex_digits(one) == hex_digits(other);
  if (attribute == "cpu_mask") return significant_mask_digits(one) == significant_mask_digits(other);
  if (is_among(attribute, {"HeaderDigest", "DataDigest"})) return list_items(one) == list_items(other);
  if (is_among(attribute, {"addr_method", "threads_pool_type"})) return to_lower(one) == to_lower(other);
  const std::optional<uint64_t> number = parse_number(trim(one));
  return number ? number == parse_number(trim(other)) : trim(one) == trim(other);
}

std::string identity_of(std::string_view attribute, std::string_view value) {
  value = trim(value);
  return std::string(is_credential(attribute) ? value.substr(0, value.find_first_of(" \t")) : value);
}

std::string after_first_word(std::string_view value) {
  value = trim(value);
  return std::string(trim(value.substr(std::min(value.find_first_of(" \t"), value.size()))));
}

bool is_command_word(std::string_view text) {
  return !text.empty() && text.find_first_of(" \t=;") == std::string_view::npos;
}

bool is_iscsi_name(std::string_view name) {
  const auto is_unfit = [](char letter) { return static_cast<uint8_t>(letter) < ' ' || letter == '\x7F'; };
  return is_among(to_lower(name.substr(0, 4)), {"iqn.", "eui.", "naa."}) && name.size() > 4 &&
         name.size() <= kMaxIscsiNameBytes && is_command_word(name) &&
         name.find_first_of("/*?!#") == std::string_view::npos && std::none_of(name.begin(), name.end(), is_unfit);
}

std::string as_device_name(std::string_view text) {
  std::string name(text.substr(0, kMaxDeviceNameBytes));
  for (char& letter : name) {
    if (kAttributeLetters.find(letter) == std::string_view::npos) letter = '_';
  }
  // A handler has these files beside its devices.
  return is_among(name, {"mgmt", "type", "trace_level", ""}) ? name + "_" : name;
}

std::string numbered_device_name(const std::string& name, unsigned number) {
  const std::string suffix = concat("_", std::to_string(number));
  return name.substr(0, kMaxDeviceNameBytes - suffix.size()) + suffix;
}

}  // namespace scstadmin
