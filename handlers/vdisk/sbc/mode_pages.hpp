// SPDX-License-Identifier: GPL-2.0
// The layout of mode parameters, which MODE SENSE and MODE SELECT share.
#pragma once

#include <cstdint>
#include <span>

#include "core/base/wire.hpp"
#include "handlers/vdisk/sbc/disk.hpp"

namespace scst::sbc::mode {

// SPC-4 7.5.5, SBC-3 6.5.1
namespace header6 {
inline constexpr size_t kLength = 4;
inline constexpr BeField<0, 1> kDataLength;
inline constexpr BitField<2, 7> kWriteProtected;
inline constexpr BitField<2, 4> kDpoFua;
inline constexpr BeField<3, 1> kDescriptorLength;
}  // namespace header6

namespace header10 {
inline constexpr size_t kLength = 8;
inline constexpr BeField<0, 2> kDataLength;
inline constexpr BitField<3, 7> kWriteProtected;
inline constexpr BitField<3, 4> kDpoFua;
inline constexpr BitField<4, 0> kLongLba;
inline constexpr BeField<6, 2> kDescriptorLength;
}  // namespace header10

// SBC-3 6.5.2
namespace short_descriptor {
inline constexpr size_t kLength = 8;
inline constexpr BeField<0, 4> kBlocks;
inline constexpr BeField<5, 3> kBlockLength;
}  // namespace short_descriptor

namespace long_descriptor {
inline constexpr size_t kLength = 16;
inline constexpr BeField<0, 8> kBlocks;
inline constexpr BeField<12, 4> kBlockLength;
}  // namespace long_descriptor

// Of every page
inline constexpr size_t kPageHeaderLength = 2;
inline constexpr BitField<0, 7> kSavable;
inline constexpr BitField<0, 6> kHasSubpage;
inline constexpr BitField<0, 0, 6> kPageCode;
inline constexpr BeField<1, 1> kPageLength;

inline constexpr size_t kLongestPage = 22;

struct Page {
  uint8_t code;
  uint8_t size;
  bool (*offered)(const Disk& disk);  // null for every disk
  // Each of these gets the whole page, cleared unless it is `take`. The last two are null if nothing can be changed.
  void (*fill)(const Disk& disk, const ModeValues& values, std::span<uint8_t> page);
  void (*mark_changeable)(const Disk& disk, std::span<uint8_t> page);
  // Fails the command for a value that is not supported. The page is at `origin` in its parameter list.
  void (*take)(std::span<const uint8_t> page, ModeValues& values, Command command, size_t origin);

  bool is_of(const Disk& disk) const { return offered == nullptr || offered(disk); }
};

// In ascending order, which is how they must be returned.
std::span<const Page> pages();

}  // namespace scst::sbc::mode
