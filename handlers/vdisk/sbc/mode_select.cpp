// SPDX-License-Identifier: GPL-2.0
// MODE SELECT (SPC-4 6.11 and 6.12). It changes everything or nothing. The core tells the other initiators.
#include <algorithm>
#include <array>
#include <bit>

#include "handlers/vdisk/sbc/mode_pages.hpp"
#include "handlers/vdisk/sbc/task.hpp"

namespace scst::sbc {
namespace {

using namespace mode;

// The CDB
constexpr BitField<1, 4> kPageFormat;
constexpr BitField<1, 1> kRevertToDefaults;
constexpr BitField<1, 0> kSavePages;
constexpr BeField<4, 1> kListLength6;
constexpr BeField<7, 2> kListLength10;

// Every function that takes one fails the command at the first fault, and the later ones then do no harm.
class ParameterList {
 public:
  explicit ParameterList(Command command) : command(command), rest_(command.data()) {}

  size_t offset() const { return offset_; }
  bool has_more() const { return offset_ < command.buffer_length() && !command.failed(); }
  bool read(std::span<uint8_t> bytes) {
    if (bytes.size() > command.buffer_length() - offset_) command.fail(SCST_SENSE_PARAMETER_LIST_LENGTH);
    if (!command.failed()) offset_ += rest_.read(bytes);
    return !command.failed();
  }

  const Command command;

 private:
  SgCursor rest_;
  size_t offset_ = 0;
};

// Neither the capacity nor the block size can be changed. A count of 0 keeps the one, and all ones ask for the most.
template <size_t Length, typename BlocksField, typename LengthField>
void check_descriptor(const Disk& disk, ParameterList& list, BlocksField blocks_field, LengthField length_field) {
  const size_t origin = list.offset();
  std::array<uint8_t, Length> descriptor{};
  if (!list.read(descriptor)) return;
  const auto blocks = load(descriptor, blocks_field);
  if (blocks != 0 && blocks != disk.blocks && ~blocks != 0) list.command.fail_parameter(blocks_field, origin);
  if (load(descriptor, length_field) != disk.block_size()) list.command.fail_parameter(length_field, origin);
}

template <typename Field>
void check_descriptors(const Disk& disk, ParameterList& list, std::span<const uint8_t> header, Field length_field,
                       bool long_lba) {
  const size_t length = load(header, length_field);
  if (length == 0) return;
  if (length != (long_lba ? long_descriptor::kLength : short_descriptor::kLength)) {
    list.command.fail_parameter(length_field);
  } else if (long_lba) {
    check_descriptor<long_descriptor::kLength>(disk, list, long_descriptor::kBlocks, long_descriptor::kBlockLength);
  } else {
    check_descriptor<short_descriptor::kLength>(disk, list, short_descriptor::kBlocks, short_descriptor::kBlockLength);
  }
}

void take_header6(const Disk& disk, ParameterList& list) {
  std::array<uint8_t, header6::kLength> header{};
  if (list.read(header)) check_descriptors(disk, list, header, header6::kDescriptorLength, false);
}

void take_header10(const Disk& disk, ParameterList& list) {
  std::array<uint8_t, header10::kLength> header{};
  if (!list.read(header)) return;
  check_descriptors(disk, list, header, header10::kDescriptorLength, load(header, header10::kLongLba));
}

void take_page(const Disk& disk, ParameterList& list, ModeValues& values) {
  using Bytes = std::array<uint8_t, kLongestPage>;
  const Command command = list.command;
  const size_t origin = list.offset();
  Bytes sent{};
  if (!load(command.cdb(), kPageFormat)) return command.fail_field(kPageFormat);  // there is no vendor's format
  if (!list.read(std::span(sent).first(kPageHeaderLength))) return;
  if (load(sent, kHasSubpage)) return command.fail_parameter(kHasSubpage, origin);
  const auto page = std::find_if(pages().begin(), pages().end(), [&](const Page& candidate) {
    return candidate.code == load(sent, kPageCode) && candidate.is_of(disk);
  });
  if (page == pages().end()) return command.fail_parameter(kPageCode, origin);
  if (load(sent, kPageLength) != page->size - kPageHeaderLength) return command.fail_parameter(kPageLength, origin);
  if (!list.read(std::span(sent).subspan(kPageHeaderLength, page->size - kPageHeaderLength))) return;

  Bytes present{};
  Bytes changeable{};
  page->fill(disk, values, present);
  if (page->mark_changeable != nullptr && !disk.modes.is_frozen()) page->mark_changeable(disk, changeable);
  for (size_t i = kPageHeaderLength; i < page->size; ++i) {
    const uint8_t fixed = (sent[i] ^ present[i]) & ~changeable[i];
    if (fixed != 0) return command.fail_parameter_bit(origin + i, std::bit_width(fixed) - 1);
  }
  if (page->take != nullptr) page->take(sent, values, command, origin);
}

// From here on writes are durable. Makes the earlier ones so, since initiators will see no reason to flush.
void turn_cache_off(Task& task, ModeValues values) {
  Disk& disk = task.disk;
  values.write_cache = false;
  disk.modes.set_current(values);
  disk.ranges.release(task);
  if (Store* store = disk.enter_store()) {
    succeeded(task, Access::kFlush, disk.flush(*store, {0, 0}, true));
    disk.leave_store();
  }
}

Progress mode_select(Disk& disk, Command command, size_t list_length,
                     void (*take_header)(const Disk&, ParameterList&)) {
  if (!command.may_block()) return Progress::kNeedsWorker;
  if (load(command.cdb(), kRevertToDefaults)) command.fail_field(kRevertToDefaults);
  if (command.buffer_length() < list_length) command.fail(SCST_SENSE_PARAMETER_LIST_LENGTH);

  ModeParameters& modes = disk.modes;
  const Locked changing(modes.changing);
  const ModeValues before = modes.current();
  ModeValues values = before;
  ParameterList list(command);
  if (list.has_more()) take_header(disk, list);
  while (list.has_more()) take_page(disk, list, values);
  if (command.failed()) return Progress::kDone;

  if (before.write_cache && !values.write_cache) {
    // Waits for the writes that began with the cache on.
    Task& task = Task::of(command);
    if (const auto progress = claim(task, RangeLock::kEverything, Sharing::kExclusive)) return *progress;
    turn_cache_off(task, before);
  }
  if (!command.failed() && load(command.cdb(), kSavePages) && modes.save(values) != 0) {
    command.fail(SCST_SENSE_INTERNAL_FAILURE);
  }
  modes.set_current(command.failed() ? before : values);
  return Progress::kDone;
}

}  // namespace

Progress mode_select6(Disk& disk, Command command) {
  return mode_select(disk, command, load(command.cdb(), kListLength6), take_header6);
}

Progress mode_select10(Disk& disk, Command command) {
  return mode_select(disk, command, load(command.cdb(), kListLength10), take_header10);
}

}  // namespace scst::sbc
