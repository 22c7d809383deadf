// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/sbc/identity.hpp"

#include <scst/scst_const.h>

#include <algorithm>

#include "core/base/errno.hpp"

namespace scst::sbc {
namespace {

using ShortValue = TextBuffer<limit_of(IdField::kNaa) + 1>;

// The CRC covers the name's NUL.
uint64_t number_for(std::string_view device_name, uint32_t setup_id) {
  return uint64_t{setup_id} << 32 | os_crc32c(0, device_name.data(), device_name.size() + 1);
}

// SPC-4 7.8.6.5 and 7.8.6.6
int check_designator(IdField field, const char* what, std::string_view digits, scst_text* error) {
  if (std::any_of(digits.begin(), digits.end(), [](char digit) { return digit_value(digit) >= 16; })) {
    return fail(error, -EINVAL, "%s must be hexadecimal, not \"%.*s\"", what, SCST_SV(digits));
  }
  const size_t count = digits.size();
  if (field == IdField::kEui64) {
    if (count == 16 || count == 24 || count == 32) return 0;
    return fail(error, -EINVAL, "%s must have 16, 24 or 32 digits, not %zu", what, count);
  }
  const char format = digits.front();
  if (count == 16 && (format == '2' || format == '3' || format == '5')) return 0;
  if (count == 32 && format == '6') return 0;
  return fail(error, -EINVAL, "%s must be 16 digits that start with 2, 3 or 5, or 32 that start with 6", what);
}

int normalize_designator(IdField field, const char* what, std::string_view text, ShortValue& value, scst_text* error) {
  std::string_view digits = trim(text);
  if (digits.starts_with("0x") || digits.starts_with("0X")) digits.remove_prefix(2);
  if (digits.empty()) return 0;
  if (const int failure = check_designator(field, what, digits, error)) return failure;
  append(&value, "0x");
  for (const char digit : digits) append(&value, "%c", to_lower(digit));
  return 0;
}

}  // namespace

void IdValues::set(IdField field, std::string_view value) {
  lengths_[index(field)] = std::min(value.size(), limit_of(field));
  std::copy_n(value.begin(), lengths_[index(field)], &text_[start_of(field)]);
}

Identity::Identity(const char* device_name, const char* vendor, uint32_t setup_id)
    : device_name_(device_name), vendor_(vendor), number_(number_for(device_name, setup_id)) {
  for (size_t field = 0; field < kIdLimits.size(); ++field) restore_default(static_cast<IdField>(field));
}

bool Identity::show(IdField field, scst_text* out) const {
  const Locked locked(lock_);
  append(out, "%.*s", SCST_SV(values_[field]));
  return chosen_[static_cast<size_t>(field)];
}

int Identity::assign(IdField field, const char* what, std::string_view text, scst_text* error) {
  if (asks_for_default(text)) return restore_default(field);
  if (field == IdField::kEui64 || field == IdField::kNaa) {
    ShortValue value;
    if (const int failure = normalize_designator(field, what, text, value, error)) return failure;
    return replace(field, value.view(), value.length > 0);
  }
  if (text.size() > limit_of(field)) {
    return fail(error, -EINVAL, "%s may have %zu characters, not %zu", what, limit_of(field), text.size());
  }
  if (std::any_of(text.begin(), text.end(), is_control)) {
    return fail(error, -EINVAL, "%s may not hold control characters", what);
  }
  const bool optional = field == IdField::kScsiName || field == IdField::kInquiryVendorData;
  return replace(field, text, !optional || !text.empty());
}

bool Identity::restore_default(IdField field) {
  const auto number = static_cast<unsigned long long>(number_);
  ShortValue value;
  switch (field) {
    case IdField::kT10DevId:
    case IdField::kVendorSpecificId:  // as upstream, it does not follow a t10_dev_id that was written
      append(&value, "%llx-%s", number, device_name_);
      return replace(field, value.view().substr(0, limit_of(IdField::kT10DevId)), false);
    case IdField::kSerial:
      append(&value, "%llx", number);
      break;
    case IdField::kVendor:
      append(&value, "%s", vendor_);
      break;
    case IdField::kProduct:
      append(&value, "%s", device_name_);
      break;
    case IdField::kRevision:
      for (const char letter : std::string_view(SCST_VERSION_STRING)) {
        if (letter != '.') append(&value, "%c", letter);
      }
      break;
    default:
      break;
  }
  return replace(field, value.view().substr(0, limit_of(field)), false);
}

bool Identity::replace(IdField field, std::string_view value, bool chosen) {
  const Locked locked(lock_);
  const bool changed = values_[field] != value;
  values_.set(field, value);
  chosen_[static_cast<size_t>(field)] = chosen;
  return changed;
}

}  // namespace scst::sbc
