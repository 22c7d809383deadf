// SPDX-License-Identifier: GPL-2.0
#include "core/copy/copy_plan.hpp"

#include "core/base/wire.hpp"
#include "core/copy/copy_manager.hpp"
#include "core/topology/session.hpp"

namespace scst {
namespace {

using Bytes = std::span<const uint8_t>;

constexpr size_t kHeaderSize = 16;
constexpr BeField<0, 1> kListId;
constexpr BitField<1, 3, 2> kListIdUsage;
constexpr BeField<2, 2> kDevicesLength;
constexpr BeField<8, 4> kSegmentsLength;
constexpr BeField<12, 4> kInlineLength;
constexpr uint8_t kReservedUsage = 1;
constexpr uint8_t kNoListId = 3;

constexpr BeField<0, 1> kDescriptorType;

namespace device {
constexpr BitField<1, 6, 2> kIdType;
constexpr BitField<1, 5> kIsNull;
constexpr size_t kDesignatorOffset = 4;
constexpr BitField<5, 4, 2> kAssociation;
constexpr BeField<7, 1> kDesignatorLength;
constexpr size_t kMaxDesignatorLength = 20;
constexpr BeField<29, 3> kBlockLength;
}  // namespace device

namespace segment {
constexpr BitField<1, 1> kCountsDestination;
constexpr BeField<2, 2> kLength;
constexpr BeField<4, 2> kSource;
constexpr BeField<6, 2> kDestination;
constexpr BeField<10, 2> kBlocks;
constexpr BeField<12, 8> kSourceLba;
constexpr BeField<20, 8> kDestinationLba;
}  // namespace segment

constexpr uint32_t kTooManyDevices = 0x052606;
constexpr uint32_t kUnsupportedDeviceDescriptor = 0x052607;
constexpr uint32_t kTooManySegments = 0x052608;
constexpr uint32_t kUnsupportedSegmentDescriptor = 0x052609;
constexpr uint32_t kInlineDataTooLong = 0x05260b;
constexpr uint32_t kUnreachable = 0x0a0804;
constexpr uint32_t kInexactSegment = 0x0a260a;

bool has_designator(const Nexus& nexus, const uint8_t* designator) {
  Device& device = nexus.device();
  return device.takes_part_in_copies() && device.type().has_designator != nullptr &&
         device.type().has_designator(&device, designator);
}

// A writable LUN is preferred, since one device may be at several.
Ref<Nexus> search(Session& session, const uint8_t* designator) {
  Ref<Nexus> found;
  session.for_each_nexus([&](Nexus& nexus) {
    if ((!found || found->is_read_only()) && has_designator(nexus, designator)) found = Ref(&nexus);
  });
  return found;
}

Ref<Nexus> find_nexus(const Command& cmd, const uint8_t* designator) {
  if (has_designator(*cmd.nexus(), designator)) return Ref(cmd.nexus());
  Ref<Nexus> found = search(cmd.session(), designator);
  return found || !copy_manager().allows_unconnected() ? found : search(copy_manager().session(), designator);
}

// `at` is its place in the parameter list. A device that cannot be found is an error only once a segment uses it.
Ref<Nexus> read_device(Command& cmd, Bytes descriptor, size_t at) {
  if (load(descriptor, kDescriptorType) != copy::kDeviceDescriptor) cmd.fail(kUnsupportedDeviceDescriptor);
  if (load(descriptor, device::kIdType) != 0) cmd.fail_in_parameters(device::kIdType, at);
  if (load(descriptor, device::kDesignatorLength) > device::kMaxDesignatorLength) {
    cmd.fail_in_parameters(device::kDesignatorLength, at);
  }
  if (cmd.has_failed() || load(descriptor, device::kIsNull) || load(descriptor, device::kAssociation) != 0) return {};
  Ref<Nexus> nexus = find_nexus(cmd, &descriptor[device::kDesignatorOffset]);
  const uint32_t block_length = load(descriptor, device::kBlockLength);
  if (nexus && block_length != 0 && block_length != nexus->device().block_size()) {
    cmd.fail_in_parameters(device::kBlockLength, at);
  }
  return nexus;
}

void read_segment(Command& cmd, Bytes descriptor, size_t at, CopyPlan& plan) {
  if (load(descriptor, kDescriptorType) != copy::kSegmentDescriptor) cmd.fail(kUnsupportedSegmentDescriptor);
  if (descriptor.size() < copy::kSegmentDescriptorSize) cmd.fail(SCST_SENSE_PARAMETER_LIST_LENGTH);
  if (load(descriptor, segment::kLength) != copy::kSegmentDescriptorSize - 4)
    cmd.fail_in_parameters(segment::kLength, at);
  if (plan.segments.size() == copy::kMaxSegments) cmd.fail(kTooManySegments);

  const auto nexus_at = [&](size_t index) { return index < plan.nexuses.size() ? plan.nexuses[index].get() : nullptr; };
  CopySegment added{nexus_at(load(descriptor, segment::kSource)), nexus_at(load(descriptor, segment::kDestination)),
                    load(descriptor, segment::kSourceLba), load(descriptor, segment::kDestinationLba), 0};
  if (added.source == nullptr || added.destination == nullptr) cmd.fail(kUnreachable);
  if (cmd.has_failed() || added.source == nullptr || added.destination == nullptr) return;

  const uint64_t source_block = added.source->device().block_size();
  const uint64_t destination_block = added.destination->device().block_size();
  added.bytes = load(descriptor, segment::kBlocks) *
                (load(descriptor, segment::kCountsDestination) ? destination_block : source_block);
  if (added.bytes % source_block != 0 || added.bytes % destination_block != 0) cmd.fail(kInexactSegment);
  // An address that wrapped would be a valid one again.
  if (added.source_lba > UINT64_MAX - added.bytes || added.destination_lba > UINT64_MAX - added.bytes) {
    cmd.fail(copy::kAborted);
  }
  if (!plan.segments.push_back(added)) cmd.fail_with_status(SCST_STATUS_BUSY);
}

}  // namespace

void CopyPlan::read_from(Command& cmd) {
  Vector<uint8_t> parameters;
  if (!parameters.resize(std::min<size_t>(cmd.buffer_length(), kHeaderSize + copy::kMaxDescriptorBytes))) {
    cmd.fail_with_status(SCST_STATUS_BUSY);
    return;
  }
  cmd.data().read(parameters);
  const Bytes list(parameters);
  const size_t devices_end = kHeaderSize + load(list, kDevicesLength);
  const uint64_t segments_end = uint64_t{devices_end} + load(list, kSegmentsLength);
  const uint8_t usage = load(list, kListIdUsage);
  list_id = load(list, kListId);
  has_list_id = usage != kNoListId;

  if (segments_end > list.size()) cmd.fail(SCST_SENSE_PARAMETER_LIST_LENGTH);
  if (usage == kReservedUsage) cmd.fail_in_parameters(kListIdUsage);
  if (!has_list_id && list_id != 0) cmd.fail_in_parameters(kListId);
  if (load(list, kInlineLength) != 0) cmd.fail(kInlineDataTooLong);
  if (load(list, kDevicesLength) % copy::kDeviceDescriptorSize != 0) cmd.fail_in_parameters(kDevicesLength);
  if (load(list, kDevicesLength) > copy::kMaxDevices * copy::kDeviceDescriptorSize) cmd.fail(kTooManyDevices);

  size_t at = kHeaderSize;
  for (size_t index = 0; at < devices_end && !cmd.has_failed(); at += copy::kDeviceDescriptorSize) {
    nexuses[index++] = read_device(cmd, list.subspan(at, copy::kDeviceDescriptorSize), at);
  }
  for (; at < segments_end && !cmd.has_failed(); at += copy::kSegmentDescriptorSize) {
    read_segment(cmd, list.subspan(at, segments_end - at), at, *this);
  }
}

}  // namespace scst
