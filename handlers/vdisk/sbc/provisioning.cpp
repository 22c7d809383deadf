// SPDX-License-Identifier: GPL-2.0
// Logical block provisioning (SBC-3 4.7): UNMAP, WRITE SAME and GET LBA STATUS.
#include <algorithm>
#include <array>

#include "handlers/vdisk/sbc/reply.hpp"
#include "handlers/vdisk/sbc/task.hpp"

namespace scst::sbc {
namespace {

// What one command may cover, so that it ends within an initiator's timeout.
constexpr uint64_t kMostBytes = 1 << 30;
constexpr uint64_t kMostUnmapBlocks = 1 << 20;

// SBC-3 5.28
namespace unmap_list {
constexpr BitField<1, 0> kAnchor;  // these two are in the CDB
constexpr BeField<7, 2> kListLength;
constexpr size_t kHeaderLength = 8;
constexpr BeField<2, 2> kDescriptorsLength;
constexpr size_t kDescriptorLength = 16;
constexpr BeField<0, 8> kLba;
constexpr BeField<8, 4> kCount;
}  // namespace unmap_list

// SBC-3 5.42 and 5.43
namespace same {
constexpr BitField<1, 4> kAnchor;
constexpr BitField<1, 3> kUnmap;
constexpr BitField<1, 1, 2> kAddressData;  // PBDATA and LBDATA, which are obsolete
constexpr BitField<1, 0> kNoDataOut;       // only in the 16-byte CDB
constexpr BeField<7, 2> kCount10;
constexpr BeField<10, 4> kCount16;
}  // namespace same

// SBC-3 5.4
namespace status {
constexpr BeField<2, 8> kStartingLba;  // in the CDB
constexpr size_t kHeaderLength = 8;
constexpr BeField<0, 4> kDataLength;
constexpr size_t kDescriptorLength = 16;
constexpr BeField<0, 8> kLba;
constexpr BeField<8, 4> kCount;
constexpr BitField<12, 0, 4> kProvisioning;
enum Provisioning : uint8_t { kMapped, kDeallocated };
}  // namespace status

Range take_descriptor(SgCursor& list) {
  std::array<uint8_t, unmap_list::kDescriptorLength> descriptor{};
  list.read(descriptor);
  return {load(descriptor, unmap_list::kLba), load(descriptor, unmap_list::kCount)};
}

// Leaves `list` at the first descriptor. One that is cut short is ignored.
size_t count_descriptors(Command command, SgCursor& list) {
  using namespace unmap_list;
  std::array<uint8_t, kHeaderLength> header{};
  list.read(header);
  const size_t length = std::min<size_t>(load(header, kDescriptorsLength), command.buffer_length() - kHeaderLength);
  return length / kDescriptorLength;
}

// All of them, before any block is given up.
void check_descriptors(const Disk& disk, Command command, SgCursor list, size_t count) {
  using namespace unmap_list;
  if (count > kMostUnmapDescriptors) return command.fail_parameter(kDescriptorsLength);
  uint64_t total = 0;
  for (size_t i = 0; i < count; ++i) {
    const Range range = take_descriptor(list);
    total += range.count;
    if (!disk.contains(range)) return command.fail(SCST_SENSE_LBA_OUT_OF_RANGE);
    if (total > most_unmapped_blocks(disk))
      return command.fail_parameter(kCount, kHeaderLength + i * kDescriptorLength);
  }
}

// A count of 0 reaches to the end.
Range same_range(const Disk& disk, Command command) {
  const Range range = range_of(command);
  const uint64_t blocks = disk.blocks;
  return {range.lba, range.count != 0 ? range.count : blocks - std::min(range.lba, blocks)};
}

template <typename CountField>
void check_write_same(const Disk& disk, Command command, CountField count_field, bool has_data) {
  using namespace same;
  const Cdb cdb = command.cdb();
  if (load(cdb, kAnchor)) command.fail_field(kAnchor);
  if (load(cdb, kAddressData) != 0) command.fail_field(kAddressData);
  command.fail_if_write_protected();
  if (load(cdb, kUnmap) && !disk.abilities().thin) command.fail_field(kUnmap);
  check_transfer(disk, command);
  const uint64_t count = same_range(disk, command).count;
  if (count == 0) command.fail(SCST_SENSE_LBA_OUT_OF_RANGE);
  if (count > most_same_blocks(disk) || !command.sends_exactly(has_data ? disk.block_size() : 0)) {
    command.fail_field(count_field);
  }
}

bool is_all_zeros(SgCursor data, size_t length) {
  bool zeros = true;
  data.walk(length, [&](std::span<uint8_t> piece, size_t /*at*/) {
    zeros = zeros && std::all_of(piece.begin(), piece.end(), [](uint8_t byte) { return byte == 0; });
  });
  return zeros;
}

struct Extent {
  uint64_t end;
  bool mapped;
};

// A block is mapped if any of it is, or if the store cannot tell.
Extent extent_at(const Disk& disk, Store& store, uint64_t lba) {
  const int64_t data = store.find_data(disk.bytes_of(lba));
  if (data >= 0 && disk.blocks_in(data) > lba) return {disk.blocks_in(data), false};
  const int64_t hole = data >= 0 ? store.find_hole(data) : data;
  if (hole < 0) return {UINT64_MAX, true};
  return {std::max(disk.blocks_in(static_cast<uint64_t>(hole) + disk.block_size() - 1), lba + 1), true};
}

}  // namespace

uint32_t most_unmapped_blocks(const Disk& disk) {
  return std::max<uint64_t>(std::min(kMostUnmapBlocks, disk.blocks_in(kMostBytes)), disk.abilities().unmap_granularity);
}

uint32_t most_same_blocks(const Disk& disk) { return disk.blocks_in(kMostBytes); }

void check_unmap(const Disk& /*disk*/, Command command) {
  using namespace unmap_list;
  const size_t length = load(command.cdb(), kListLength);
  if (load(command.cdb(), kAnchor)) command.fail_field(kAnchor);
  if ((length != 0 && length < kHeaderLength) || command.sends_less_than(length)) {
    command.fail(SCST_SENSE_PARAMETER_LIST_LENGTH);
  }
}

Progress unmap(Disk& disk, Command command) {
  if (command.buffer_length() == 0) return Progress::kDone;
  if (!command.may_block()) return Progress::kNeedsWorker;
  Task& task = Task::of(command);
  SgCursor list = command.data();
  const size_t count = count_descriptors(command, list);
  if (!task.begun) check_descriptors(disk, command, list, count);
  list.skip(task.ranges_done * unmap_list::kDescriptorLength);

  while (task.ranges_done < count && !command.failed()) {
    const Range range = take_descriptor(list);
    const Progress progress = piece_by_piece(task, range, disk.unmap_pieces(), [&](const BlockingIo& io, Range piece) {
      succeeded(task, Access::kWrite, io.unmap(piece));
    });
    if (progress != Progress::kDone) return progress;
    task.blocks_done = 0;
    if (++task.ranges_done < count && range.count != 0 && !command.failed()) return Progress::kAgain;
  }
  return Progress::kDone;
}

void check_write_same10(const Disk& disk, Command command) { check_write_same(disk, command, same::kCount10, true); }

void check_write_same16(const Disk& disk, Command command) {
  check_write_same(disk, command, same::kCount16, !load(command.cdb(), same::kNoDataOut));
}

// SBC-3 4.7.3.4.4: the blocks must read as the one that was sent, so only zeros can be unmapped.
Progress write_same(Disk& disk, Command command) {
  if (!command.may_block()) return Progress::kNeedsWorker;
  Task& task = Task::of(command);
  const bool zeros = is_all_zeros(command.data(), command.buffer_length());
  const bool may_unmap = zeros && load(command.cdb(), same::kUnmap);
  if (task.blocks_wanted == 0) task.blocks_wanted = same_range(disk, command).count;
  const Range range{command.lba(), task.blocks_wanted};
  const Pieces pieces = may_unmap ? disk.unmap_pieces() : disk.data_pieces();
  return piece_by_piece(task, range, pieces, [&](const BlockingIo& io, Range piece) {
    if (zeros) return static_cast<void>(succeeded(task, Access::kWrite, io.zero(piece, may_unmap)));
    Buffer buffer;
    if (!buffer.allocate(disk, piece.count)) return command.fail_busy();
    buffer.repeat(command.data(), disk.block_size(), disk.block_size());
    succeeded(task, Access::kWrite, io.fill(buffer, piece));
  });
}

Progress get_lba_status(Disk& disk, Command command) {
  using namespace status;
  const bool thin = disk.abilities().thin;
  if (thin && !command.may_block()) return Progress::kNeedsWorker;
  uint64_t lba = load(command.cdb(), kStartingLba);
  Store* store = enter_store(disk, command, {lba, 1});
  if (store == nullptr) return Progress::kDone;

  const uint64_t blocks = std::max<uint64_t>(disk.blocks, lba + 1);
  const size_t room = std::min<size_t>(command.buffer_length(), Reply::kCapacity);
  Reply reply;
  const auto header = reply.extend<kHeaderLength>();
  do {
    const Extent extent = thin ? extent_at(disk, *store, lba) : Extent{blocks, true};
    const uint64_t count = std::min<uint64_t>(std::min(extent.end, blocks) - lba, UINT32_MAX);
    const auto descriptor = reply.extend<kDescriptorLength>();
    scst::store(descriptor, kLba, lba);
    scst::store(descriptor, kCount, count);
    scst::store(descriptor, kProvisioning, extent.mapped ? kMapped : kDeallocated);
    lba += count;
  } while (lba < blocks && reply.size() + kDescriptorLength <= room);
  disk.leave_store();
  scst::store(header, kDataLength, reply.size() - 4);
  command.reply(reply.bytes());
  return Progress::kDone;
}

}  // namespace scst::sbc
