// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/sbc/mode_pages.hpp"

#include <algorithm>
#include <array>

#include "handlers/vdisk/sbc/operations.hpp"

namespace scst::sbc::mode {
namespace {

// SBC-3 6.5.8. Whatever can be recovered, the store recovers unasked.
namespace recovery {
constexpr BitField<2, 7> kReallocateOnWrite;
constexpr BitField<2, 6> kReallocateOnRead;

void fill(const Disk& /*disk*/, const ModeValues& /*values*/, std::span<uint8_t> page) {
  store(page, kReallocateOnWrite, 1);
  store(page, kReallocateOnRead, 1);
}
}  // namespace recovery

// SBC-3 6.5.5
namespace caching {
constexpr BitField<2, 2> kWriteCacheEnabled;

void fill(const Disk& /*disk*/, const ModeValues& values, std::span<uint8_t> page) {
  store(page, kWriteCacheEnabled, values.write_cache);
}

void mark_changeable(const Disk& disk, std::span<uint8_t> page) { fill(disk, disk.modes.defaults(), page); }

void take(std::span<const uint8_t> page, ModeValues& values, Command /*command*/, size_t /*origin*/) {
  values.write_cache = load(page, kWriteCacheEnabled);
}
}  // namespace caching

// SPC-4 7.5.8
namespace control {
constexpr BitField<2, 5, 3> kTaskSetType;
constexpr BitField<2, 2> kDescriptorSense;
constexpr BitField<3, 4, 4> kQueueAlgorithm;
constexpr BitField<3, 1, 2> kQueueErrors;
constexpr BitField<4, 3> kWriteProtect;
constexpr BitField<5, 6> kTaskAbortedStatus;
constexpr unsigned kUnrestrictedReordering = 1;
constexpr unsigned kReservedQueueErrors = 2;

void put(const scst_control& control, std::span<uint8_t> page) {
  store(page, kTaskSetType, control.tst);
  store(page, kDescriptorSense, control.d_sense);
  store(page, kQueueErrors, control.qerr);
  store(page, kWriteProtect, control.swp);
  store(page, kTaskAbortedStatus, control.tas);
}

void fill(const Disk& /*disk*/, const ModeValues& values, std::span<uint8_t> page) {
  put(values.control, page);
  store(page, kQueueAlgorithm, kUnrestrictedReordering);
}

void mark_changeable(const Disk& /*disk*/, std::span<uint8_t> page) { put({0xff, 0xff, true, true, true}, page); }

void take(std::span<const uint8_t> page, ModeValues& values, Command command, size_t origin) {
  values.control = {.tst = load(page, kTaskSetType),
                    .qerr = load(page, kQueueErrors),
                    .d_sense = load(page, kDescriptorSense),
                    .swp = load(page, kWriteProtect),
                    .tas = load(page, kTaskAbortedStatus)};
  if (values.control.tst > 1) command.fail_parameter(kTaskSetType, origin);
  if (values.control.qerr == kReservedQueueErrors) command.fail_parameter(kQueueErrors, origin);
}
}  // namespace control

// MMC-3 6.3.11, from which Linux learns that a drive can lock and eject.
namespace capabilities {
constexpr BitField<6, 5, 3> kLoadingMechanism;
constexpr BitField<6, 3> kCanEject;
constexpr BitField<6, 1> kLocked;
constexpr BitField<6, 0> kCanLock;
constexpr unsigned kTray = 1;

void fill(const Disk& disk, const ModeValues& /*values*/, std::span<uint8_t> page) {
  store(page, kLoadingMechanism, kTray);
  store(page, kCanEject, 1);
  store(page, kLocked, disk.removal.prevented());
  store(page, kCanLock, 1);
}
}  // namespace capabilities

constexpr auto kPages = std::to_array<Page>({
    {0x01, 12, nullptr, recovery::fill, nullptr, nullptr},
    {0x08, 20, is_disk, caching::fill, caching::mark_changeable, caching::take},
    {0x0a, 12, nullptr, control::fill, control::mark_changeable, control::take},
    {0x2a, 22, is_optical, capabilities::fill, nullptr, nullptr},
});
static_assert(std::all_of(kPages.begin(), kPages.end(), [](const Page& page) { return page.size <= kLongestPage; }));

}  // namespace

std::span<const Page> pages() { return kPages; }

}  // namespace scst::sbc::mode
