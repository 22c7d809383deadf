// SPDX-License-Identifier: GPL-2.0
// A group's attributes. Its sessions have their own copies of those that commands need.
#include <algorithm>
#include <array>

#include "core/base/errno.hpp"
#include "core/config/attribute.hpp"
#include "core/topology/group.hpp"
#include "core/topology/target.hpp"

namespace scst {
namespace {

constexpr std::array<const char*, 3> kMethodNames{"PERIPHERAL", "FLAT", "LUN"};
constexpr unsigned kCpusPerWord = 32;

// As the kernel prints a bitmap: words of 32 bits, the highest first.
void print_all_cpus(scst_text* out) {
  const unsigned highest = os_cpu_count() - 1;
  append(out, "%x", ~0U >> (kCpusPerWord - 1 - highest % kCpusPerWord));
  for (unsigned word = 0; word < highest / kCpusPerWord; ++word) append(out, ",ffffffff");
}

int check_cpu_mask(std::string_view text, scst_text* error) {
  for (std::string_view rest = text; !rest.empty();) {
    if (const std::optional<uint64_t> word = parse_digits(take_word(rest, ","), 16); !word || *word > UINT32_MAX) {
      return fail(error, -EINVAL, "cpu_mask must be a bitmap in hexadecimal, with a comma every 8 digits, not \"%.*s\"",
                  SCST_SV(text));
    }
  }
  return 0;
}

int check_io_grouping(std::string_view text, scst_text* error) {
  const std::optional<uint64_t> number = parse_number(text);
  if (number ? *number != 0 && *number <= INT32_MAX : !find_in_list("auto, this_group_only, never", text).empty())
    return 0;
  return fail(error, -EINVAL,
              "io_grouping_type must be auto, this_group_only, never or a positive number, not \"%.*s\"",
              SCST_SV(text));
}

constexpr TextSetting::Rules kCpuMask{"cpu_mask", check_cpu_mask, print_all_cpus};
constexpr TextSetting::Rules kIoGrouping{"io_grouping_type", check_io_grouping,
                                         [](scst_text* out) { append(out, "auto"); }};

}  // namespace

Group::Group(Target& target) : target_(target), cpu_mask_(kCpuMask), io_grouping_(kIoGrouping) {}

int Group::create_files(Node& dir) {
  static constexpr scst_attr kAttrs[] = {
      attribute<&Group::show_address_method, &Group::store_address_method>("addr_method"),
      attribute<&Group::show_black_hole, &Group::store_black_hole>("black_hole"),
      {},
  };
  caps_ = try_make_ref<GroupCaps>(OS_MAY_SLEEP);
  int result = caps_ ? dir.add_files(kAttrs, this) : -ENOMEM;
  if (result == 0) result = caps_->add_files(dir);
  if (result == 0) result = cpu_mask_.add_to(dir);
  return result == 0 ? io_grouping_.add_to(dir) : result;
}

void Group::update_sessions() {
  for (Session& session : target_.sessions()) {
    if (session.group() == this) session.follow(this);
  }
}

int Group::show_address_method(scst_text* out) const {
  const AddressMethod method = address_method_;
  return show_string(out, kMethodNames[static_cast<size_t>(method)], method != AddressMethod::kPeripheral);
}

int Group::store_address_method(std::string_view text, scst_text* error) {
  text = asks_for_default(text) ? kMethodNames[0] : trim(text);
  uint8_t index = 0;
  while (index < kMethodNames.size() && !equal_ignoring_case(text, kMethodNames[index])) ++index;
  if (index == kMethodNames.size()) {
    return fail(error, -EINVAL, "addr_method must be PERIPHERAL, FLAT or LUN, not \"%.*s\"", SCST_SV(text));
  }
  const Locked locked(topology_lock());
  address_method_ = AddressMethod{index};
  update_sessions();
  return 0;
}

// Never saved: it is for a test, and would otherwise outlive it.
int Group::show_black_hole(scst_text* out) const { return show_number(out, static_cast<int>(black_hole())); }

int Group::store_black_hole(std::string_view text, scst_text* error) {
  constexpr auto kLast = static_cast<uint64_t>(BlackHole::kDataCommandsAndFunctions);
  uint64_t kind = 0;
  if (const int result = asks_for_default(text) ? 0 : parse_setting("black_hole", text, 0, kLast, kind, error);
      result < 0) {
    return result;
  }
  const Locked locked(topology_lock());
  black_hole_ = static_cast<BlackHole>(kind);
  update_sessions();
  return 0;
}

}  // namespace scst
