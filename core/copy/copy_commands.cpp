// SPDX-License-Identifier: GPL-2.0
#include "core/copy/copy_commands.hpp"

#include <bit>

#include "core/base/wire.hpp"
#include "core/copy/copy_job.hpp"
#include "core/scsi/reply.hpp"
#include "core/topology/session.hpp"

namespace scst {
namespace {

constexpr BeField<0, 4> kAvailableData;

}  // namespace

bool offers_copy(const Command& cmd) {
  return cmd.nexus() != nullptr && cmd.nexus()->device().takes_part_in_copies() &&
         cmd.handler().has_designator != nullptr;
}

Progress extended_copy(Command& cmd) {
  if (cmd.buffer_length() == 0) return Progress::kDone;
  Owned<CopyJob> job = try_make<CopyJob>(OS_MAY_SLEEP, cmd);
  if (!job) cmd.fail_with_status(SCST_STATUS_BUSY);
  if (!job || !job->prepare()) return Progress::kDone;
  job.release()->advance();
  return Progress::kPending;
}

Progress receive_copy_status(Command& cmd) {
  constexpr BeField<2, 1> kListId;
  constexpr BeField<4, 1> kStatus;
  constexpr BeField<5, 2> kSegments;
  constexpr BeField<7, 1> kUnits;
  constexpr BeField<8, 4> kCount;
  constexpr uint8_t kKibibytes = 1;

  const std::optional<CopyResult> result = cmd.session().copy_results().read(cmd.lun(), load(cmd.cdb(), kListId));
  if (!result) {
    cmd.fail_in_cdb(kListId);
    return Progress::kDone;
  }
  const bool large = result->bytes > UINT32_MAX;
  Record<12> data{};
  store(data, kAvailableData, data.size() - 4);
  store(data, kStatus, static_cast<uint8_t>(result->status));
  store(data, kSegments, result->segments);
  store(data, kUnits, large ? kKibibytes : 0);
  store(data, kCount, large ? result->bytes >> 10 : result->bytes);
  cmd.put_data(data);
  return Progress::kDone;
}

Progress receive_copy_parameters(Command& cmd) {
  constexpr BitField<4, 0> kSupportsNoListId;
  constexpr BeField<8, 2> kMaxDevices;
  constexpr BeField<10, 2> kMaxSegments;
  constexpr BeField<12, 4> kMaxDescriptorBytes;
  constexpr BeField<16, 4> kMaxSegmentBytes;
  constexpr BeField<34, 2> kTotalConcurrentCopies;
  constexpr BeField<36, 1> kConcurrentCopiesWithId;
  constexpr BeField<37, 1> kGranularityShift;
  constexpr BeField<43, 1> kDescriptorCount;
  constexpr BeField<44, 1> kFirstDescriptor;
  constexpr BeField<45, 1> kSecondDescriptor;

  const uint64_t block_size = cmd.nexus()->device().block_size();
  Record<46> data{};
  store(data, kAvailableData, data.size() - 4);
  store(data, kSupportsNoListId, 1);
  store(data, kMaxDevices, copy::kMaxDevices);
  store(data, kMaxSegments, copy::kMaxSegments);
  store(data, kMaxDescriptorBytes, copy::kMaxDescriptorBytes);
  // The largest power of two that a segment's 16-bit count can express.
  store(data, kMaxSegmentBytes, std::min<uint64_t>(block_size << 15, 1U << 31));
  store(data, kTotalConcurrentCopies, Session::kMaxCommandsPerLun / 2);  // each has one command of its own under way
  store(data, kConcurrentCopiesWithId, CopyResults::kSlots);
  store(data, kGranularityShift, std::countr_zero(block_size));
  store(data, kDescriptorCount, 2);
  store(data, kFirstDescriptor, copy::kSegmentDescriptor);
  store(data, kSecondDescriptor, copy::kDeviceDescriptor);
  cmd.put_data(data);
  return Progress::kDone;
}

}  // namespace scst
