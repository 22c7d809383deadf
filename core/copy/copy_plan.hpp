// SPDX-License-Identifier: GPL-2.0
// The parameter list of EXTENDED COPY(LID1) (SPC-4 6.4), checked, and with its devices found.
#pragma once

#include <array>
#include <cstdint>

#include "core/base/ref.hpp"
#include "core/base/vector.hpp"
#include "core/topology/nexus.hpp"

namespace scst {

class Command;

namespace copy {
inline constexpr size_t kMaxDevices = 16;
inline constexpr size_t kMaxSegments = 64;
inline constexpr uint8_t kDeviceDescriptor = 0xe4;  // by its designator
inline constexpr size_t kDeviceDescriptorSize = 32;
inline constexpr uint8_t kSegmentDescriptor = 0x02;  // from blocks to blocks
inline constexpr size_t kSegmentDescriptorSize = 28;
inline constexpr size_t kMaxDescriptorBytes =
    kMaxDevices * kDeviceDescriptorSize + kMaxSegments * kSegmentDescriptorSize;
inline constexpr uint32_t kAborted = 0x0a0000;
}  // namespace copy

struct CopySegment {
  Nexus* source;
  Nexus* destination;
  uint64_t source_lba;
  uint64_t destination_lba;
  uint64_t bytes;
};

struct CopyPlan {
  // Fails the command if it cannot.
  void read_from(Command& cmd);

  // The initiator's own where it has one, so that its access, write protection and reservations apply at both ends.
  std::array<Ref<Nexus>, copy::kMaxDevices> nexuses;
  Vector<CopySegment> segments;
  bool has_list_id = false;
  uint8_t list_id = 0;
};

}  // namespace scst
