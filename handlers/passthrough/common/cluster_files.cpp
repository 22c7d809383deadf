// SPDX-License-Identifier: GPL-2.0
#include "handlers/passthrough/common/cluster_files.hpp"

#include <scst/scst_cluster.h>
#include <scst/scst_handler.h>

#include <algorithm>
#include <array>

#include "core/base/errno.hpp"
#include "core/base/wire.hpp"
#include "core/config/attribute.hpp"
#include "core/host/scsi.h"
#include "handlers/passthrough/common/observations.hpp"

namespace scst::passthrough {
namespace {

struct UnitId {
  std::array<uint8_t, UINT8_MAX> bytes{};
  size_t length = 0;
};

// SPC-4 7.8.6. The first of the logical unit's designators, of the best kind that it has.
bool find_unit_id(const uint8_t* page, size_t length, const void* found) {
  using designators::kHeaderSize;
  constexpr BitField<1, 0, 6> kAssociationAndType;
  constexpr BeField<3, 1> kDesignatorLength;
  constexpr std::array<uint8_t, 6> kPreferredTypes{3, 2, 0xa, 8, 1, 0};  // NAA, EUI-64, UUID, name, T10, the vendor's
  UnitId& id = *static_cast<UnitId*>(const_cast<void*>(found));
  for (const uint8_t type : kPreferredTypes) {
    for (size_t at = kHeaderSize; at + kHeaderSize <= length; at += kHeaderSize + page[at + 3]) {
      const std::span descriptor(page + at, length - at);
      const size_t size = load(descriptor, kDesignatorLength);
      if (load(descriptor, kAssociationAndType) != type || size == 0 || kHeaderSize + size > descriptor.size())
        continue;
      std::copy_n(&descriptor[kHeaderSize], size, id.bytes.begin());
      id.length = size;
      return true;
    }
  }
  return false;
}

int show_cluster_mode(void* device, const scst_attr* /*attr*/, scst_text* out) {
  const bool on = scst_dev_in_cluster(static_cast<scst_device*>(device));
  return show_number(out, on ? 1 : 0, on);
}

int store_cluster_mode(void* owner, const scst_attr* attr, const char* value, scst_text* error) {
  auto* const device = static_cast<scst_device*>(owner);
  uint64_t on = 0;
  if (const int result = asks_for_default(value) ? 0 : parse_setting(attr->name, value, 0, 1, on, error)) return result;
  if (on == 0) {
    scst_dev_leave_cluster(device);
    return 0;
  }
  UnitId id;
  os_scsi_test_identification(scst_dev_get_scsi_device(device), find_unit_id, &id);
  return scst_dev_join_cluster(device, id.bytes.data(), id.length, nullptr, error);
}

int show_cluster_state(void* device, const scst_attr* /*attr*/, scst_text* out) {
  return show_string(out, scst_dev_get_cluster_state(static_cast<scst_device*>(device)));
}

}  // namespace

int add_cluster_files(scst_device* device) {
  static constexpr scst_attr kMode{"cluster_mode", 0644, show_cluster_mode, store_cluster_mode, 0};
  static constexpr scst_attr kState{"cluster_state", 0444, show_cluster_state, nullptr, 0};
  const int result = scst_dir_add_attr(scst_dev_get_dir(device), nullptr, &kMode, device);
  return result < 0 ? result : scst_dir_add_attr(scst_dev_get_dir(device), nullptr, &kState, device);
}

}  // namespace scst::passthrough
