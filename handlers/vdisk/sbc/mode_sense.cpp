// SPDX-License-Identifier: GPL-2.0
// MODE SENSE (SPC-4 6.13 and 6.14).
#include <algorithm>

#include "handlers/vdisk/sbc/mode_pages.hpp"
#include "handlers/vdisk/sbc/operations.hpp"
#include "handlers/vdisk/sbc/reply.hpp"

namespace scst::sbc {
namespace {

using namespace mode;

// The CDB
constexpr BitField<1, 4> kLongLbaAccepted;  // MODE SENSE(10) only
constexpr BitField<1, 3> kNoDescriptors;
constexpr BitField<2, 6, 2> kPageControl;
constexpr BitField<2, 0, 6> kPageWanted;
constexpr BeField<3, 1> kSubpageWanted;

enum PageControl : uint8_t { kCurrent, kChangeable, kDefault, kSaved };
constexpr uint8_t kAllPages = 0x3f;
constexpr uint8_t kAllSubpages = 0xff;

// MMC has no block descriptors.
bool wants_descriptor(const Disk& disk, Cdb cdb) { return !load(cdb, kNoDescriptors) && !disk.traits.optical; }

// It has the current values, whatever the page control. Returns its length.
size_t append_block_descriptor(const Disk& disk, Cdb cdb, bool long_lba, Reply& reply) {
  if (!wants_descriptor(disk, cdb)) return 0;
  if (long_lba) {
    using namespace long_descriptor;
    const auto descriptor = reply.extend<kLength>();
    store(descriptor, kBlocks, disk.blocks);
    store(descriptor, kBlockLength, disk.block_size());
    return kLength;
  }
  using namespace short_descriptor;
  const auto descriptor = reply.extend<kLength>();
  store(descriptor, kBlocks, std::min<uint64_t>(disk.blocks, UINT32_MAX));
  store(descriptor, kBlockLength, disk.block_size());
  return kLength;
}

ModeValues values_for(const Disk& disk, uint8_t page_control) {
  if (page_control == kDefault) return disk.modes.defaults();
  return page_control == kSaved ? disk.modes.saved() : disk.modes.current();
}

// False after failing the command.
bool append_pages(const Disk& disk, Command command, Reply& reply) {
  const Cdb cdb = command.cdb();
  const uint8_t wanted = load(cdb, kPageWanted);
  const uint8_t subpage = load(cdb, kSubpageWanted);
  const ModeValues values = values_for(disk, load(cdb, kPageControl));
  const size_t start = reply.size();
  for (const Page& page : pages()) {
    if ((wanted != kAllPages && wanted != page.code) || !page.is_of(disk)) continue;
    const std::span<uint8_t> bytes = reply.extend(page.size);
    store(bytes, kSavable, page.take != nullptr);
    store(bytes, kPageCode, page.code);
    store(bytes, kPageLength, page.size - kPageHeaderLength);
    if (load(cdb, kPageControl) != kChangeable) {
      page.fill(disk, values, bytes);
    } else if (page.mark_changeable != nullptr && !disk.modes.is_frozen()) {
      page.mark_changeable(disk, bytes);
    }
  }
  if (reply.size() == start) command.fail_field(kPageWanted);
  if (subpage != 0 && subpage != kAllSubpages) command.fail_field(kSubpageWanted);
  return !command.failed();
}

}  // namespace

Progress mode_sense6(Disk& disk, Command command) {
  using namespace header6;
  Reply reply;
  const auto header = reply.extend<kLength>();
  store(header, kWriteProtected, is_disk(disk) && command.write_protected());
  store(header, kDpoFua, is_disk(disk));
  store(header, kDescriptorLength, append_block_descriptor(disk, command.cdb(), false, reply));
  if (append_pages(disk, command, reply)) {
    store(header, kDataLength, reply.size() - 1);
    command.reply(reply.bytes());
  }
  return Progress::kDone;
}

Progress mode_sense10(Disk& disk, Command command) {
  using namespace header10;
  const Cdb cdb = command.cdb();
  const bool long_lba = load(cdb, kLongLbaAccepted) && wants_descriptor(disk, cdb);
  Reply reply;
  const auto header = reply.extend<kLength>();
  store(header, kWriteProtected, is_disk(disk) && command.write_protected());
  store(header, kDpoFua, is_disk(disk));
  store(header, kLongLba, long_lba);
  store(header, kDescriptorLength, append_block_descriptor(disk, cdb, long_lba, reply));
  if (append_pages(disk, command, reply)) {
    store(header, kDataLength, reply.size() - 2);
    command.reply(reply.bytes());
  }
  return Progress::kDone;
}

}  // namespace scst::sbc
