// SPDX-License-Identifier: GPL-2.0
// LUNs on the wire (SAM-5 4.7). Only the first level is used.
#pragma once

#include <scst/scst_const.h>

#include <array>
#include <cstdint>
#include <span>

#include "core/base/wire.hpp"

namespace scst {

// The values are those of the ADDRESS METHOD field.
enum class AddressMethod : uint8_t { kPeripheral, kFlat, kLogicalUnit, kExtended };

// No device has this number.
inline constexpr unsigned kNoLun = 0xffff;

using WireLun = std::array<uint8_t, 8>;

inline constexpr BitField<0, 6, 2> kLunAddressMethod;
inline constexpr BeField<0, 2> kLunFirstLevel;

// The 14 bits after the method are taken as one number whatever the method is. For peripheral addressing above 255
// that spills into the bus number, which is how Linux and ESXi count.
constexpr WireLun pack_lun(unsigned lun, AddressMethod method) {
  WireLun wire{};
  store(wire, kLunFirstLevel, lun);
  // LUN 0 is always all zeros, so that an initiator has somewhere to start.
  if (lun != 0) store(wire, kLunAddressMethod, static_cast<unsigned>(method));
  return wire;
}

constexpr unsigned unpack_lun(std::span<const uint8_t> wire) {
  if (wire.size() < 2 || AddressMethod{load(wire, kLunAddressMethod)} == AddressMethod::kExtended ||
      load_be(wire, 2, 6) != 0) {
    return kNoLun;
  }
  return load(wire, kLunFirstLevel) & SCST_MAX_LUN;
}

}  // namespace scst
