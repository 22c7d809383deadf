// SPDX-License-Identifier: GPL-2.0
// MODE SENSE. No parameter can be changed or saved, so the current values are also the defaults.
#include <algorithm>
#include <array>

#include "handlers/vdisk/sbc/operations.hpp"
#include "handlers/vdisk/sbc/reply.hpp"

namespace scst::sbc {
namespace {

// The CDB
constexpr BitField<1, 4> kLongLbaAccepted;  // MODE SENSE(10) only
constexpr BitField<1, 3> kNoDescriptors;
constexpr BitField<2, 6, 2> kPageControl;
constexpr BitField<2, 0, 6> kPageWanted;
constexpr BeField<3, 1> kSubpageWanted;

enum PageControl : uint8_t { kCurrent, kChangeable, kDefault, kSaved };
constexpr uint8_t kAllPages = 0x3f;
constexpr uint8_t kAllSubpages = 0xff;

// SPC-4 7.5.5, SBC-3 6.5.1
namespace header6 {
constexpr BeField<0, 1> kDataLength;
constexpr BitField<2, 7> kWriteProtected;
constexpr BitField<2, 4> kDpoFua;
constexpr BeField<3, 1> kDescriptorLength;
}  // namespace header6

namespace header10 {
constexpr BeField<0, 2> kDataLength;
constexpr BitField<3, 7> kWriteProtected;
constexpr BitField<3, 4> kDpoFua;
constexpr BitField<4, 0> kLongLba;
constexpr BeField<6, 2> kDescriptorLength;
}  // namespace header10

// Of every page
constexpr BitField<0, 0, 6> kPageCode;
constexpr BeField<1, 1> kPageLength;

// SBC-3 6.5.8. Whatever can be recovered, the store recovers unasked.
void read_write_error_recovery(const Disk& /*disk*/, std::span<uint8_t> page) {
  constexpr BitField<2, 7> kReallocateOnWrite;
  constexpr BitField<2, 6> kReallocateOnRead;
  store(page, kReallocateOnWrite, 1);
  store(page, kReallocateOnRead, 1);
}

// SBC-3 6.5.5
void caching(const Disk& disk, std::span<uint8_t> page) {
  constexpr BitField<2, 2> kWriteCacheEnabled;
  store(page, kWriteCacheEnabled, disk.traits.cache_mode == CacheMode::kWriteBack);
}

// SPC-4 7.5.8. D_SENSE, QERR, SWP and TAS are 0.
void control(const Disk& disk, std::span<uint8_t> page) {
  constexpr BitField<2, 5, 3> kTaskSetType;
  constexpr BitField<3, 4, 4> kQueueAlgorithm;
  constexpr unsigned kUnrestrictedReordering = 1;
  store(page, kTaskSetType, disk.traits.shared_task_set ? 0 : 1);
  store(page, kQueueAlgorithm, kUnrestrictedReordering);
}

struct Page {
  uint8_t code;
  uint8_t size;
  void (*fill)(const Disk& disk, std::span<uint8_t> page);
};

// In ascending order, which is how they must be returned.
constexpr auto kPages = std::to_array<Page>({
    {0x01, 12, read_write_error_recovery},
    {0x08, 20, caching},
    {0x0a, 12, control},
});

// SBC-3 6.5.2. It has the current values, whatever the page control. Returns its length.
size_t append_block_descriptor(const Disk& disk, Cdb cdb, bool long_lba, Reply& reply) {
  if (load(cdb, kNoDescriptors)) return 0;
  if (long_lba) {
    constexpr BeField<0, 8> kBlocks;
    constexpr BeField<12, 4> kBlockLength;
    const auto descriptor = reply.extend<16>();
    store(descriptor, kBlocks, disk.blocks);
    store(descriptor, kBlockLength, disk.block_size());
    return descriptor.size();
  }
  constexpr BeField<0, 4> kBlocks;
  constexpr BeField<5, 3> kBlockLength;
  const auto descriptor = reply.extend<8>();
  store(descriptor, kBlocks, std::min<uint64_t>(disk.blocks, UINT32_MAX));
  store(descriptor, kBlockLength, disk.block_size());
  return descriptor.size();
}

// False after failing the command.
bool append_pages(const Disk& disk, Command command, Reply& reply) {
  const Cdb cdb = command.cdb();
  const uint8_t wanted = load(cdb, kPageWanted);
  const uint8_t subpage = load(cdb, kSubpageWanted);
  const size_t start = reply.size();
  for (const Page& page : kPages) {
    if (wanted != kAllPages && wanted != page.code) continue;
    const std::span<uint8_t> bytes = reply.extend(page.size);
    store(bytes, kPageCode, page.code);
    store(bytes, kPageLength, page.size - 2);
    if (load(cdb, kPageControl) != kChangeable) page.fill(disk, bytes);
  }
  if (reply.size() == start) {
    command.fail_field(kPageWanted);
  } else if (subpage != 0 && subpage != kAllSubpages) {
    command.fail_field(kSubpageWanted);
  } else if (load(cdb, kPageControl) == kSaved) {
    command.fail(SCST_SENSE_SAVING_NOT_SUPPORTED);
  } else {
    return true;
  }
  return false;
}

}  // namespace

Progress mode_sense6(Disk& disk, Command command) {
  using namespace header6;
  Reply reply;
  const auto header = reply.extend<4>();
  store(header, kWriteProtected, command.write_protected());
  store(header, kDpoFua, 1);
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
  const bool long_lba = load(cdb, kLongLbaAccepted) && !load(cdb, kNoDescriptors);
  Reply reply;
  const auto header = reply.extend<8>();
  store(header, kWriteProtected, command.write_protected());
  store(header, kDpoFua, 1);
  store(header, kLongLba, long_lba);
  store(header, kDescriptorLength, append_block_descriptor(disk, cdb, long_lba, reply));
  if (append_pages(disk, command, reply)) {
    store(header, kDataLength, reply.size() - 2);
    command.reply(reply.bytes());
  }
  return Progress::kDone;
}

}  // namespace scst::sbc
