// SPDX-License-Identifier: GPL-2.0
// INQUIRY: the standard data, and the vital product data pages.
#include <algorithm>
#include <array>
#include <string_view>

#include "handlers/vdisk/sbc/operations.hpp"
#include "handlers/vdisk/sbc/reply.hpp"

namespace scst::sbc {
namespace {

// The CDB
constexpr BitField<1, 1> kCmdDt;
constexpr BitField<1, 0> kEvpd;
constexpr BeField<2, 1> kPageWanted;

// Every reply starts with the qualifier and the device type.
constexpr BeField<0, 1> kPeripheral;
constexpr uint8_t kConnectedDisk = 0x00;
constexpr uint8_t kNothingConnected = 0x3f;

// SPC-4 6.6.2
namespace standard {
constexpr size_t kLength = 96;
constexpr BitField<1, 7> kRemovable;
constexpr BeField<2, 1> kVersion;
constexpr uint8_t kSpc4 = 6;
constexpr BitField<3, 4> kHierarchicalLuns;
constexpr BitField<3, 0, 4> kResponseFormat;
constexpr BeField<4, 1> kAdditionalLength;
constexpr BitField<6, 4> kMultiPort;
constexpr BitField<7, 1> kCommandQueue;
constexpr size_t kVendorAt = 8;
constexpr size_t kProductAt = 16;
constexpr size_t kRevisionAt = 32;
constexpr size_t kVendorDataAt = 36;
constexpr size_t kVendorDataRoom = 20;
constexpr size_t kVersionDescriptorsAt = 58;
constexpr std::array<uint16_t, 3> kVersionDescriptors{0x00a0, 0x0460, 0x04c0};  // SAM-5, SPC-4, SBC-3
}  // namespace standard

// SPC-4 7.8.6.1
namespace designator {
constexpr BitField<0, 0, 4> kCodeSet;
constexpr BitField<1, 4, 2> kAssociation;
constexpr BitField<1, 0, 4> kType;
constexpr BeField<3, 1> kLength;
constexpr BeField<2, 2> kPortNumber;  // in the body of a relative target port designator

enum CodeSet : uint8_t { kBinary = 1, kAscii, kUtf8 };
enum Association : uint8_t { kOfUnit, kOfPort, kOfTargetDevice };
struct Kind {
  CodeSet code_set;
  Association association;
  uint8_t type;
};
constexpr Kind kT10Vendor{kAscii, kOfUnit, 1};
constexpr Kind kEui64{kBinary, kOfUnit, 2};
constexpr Kind kNaa{kBinary, kOfUnit, 3};
constexpr Kind kRelativePort{kBinary, kOfPort, 4};
constexpr Kind kScsiName{kUtf8, kOfTargetDevice, 8};
}  // namespace designator

// Of a VPD page's header
constexpr size_t kHeaderLength = 4;
constexpr BeField<1, 1> kPageCode;
constexpr BeField<2, 2> kPageLength;

// A field of a page's body, by the offset that the standard gives it in the page.
template <size_t Offset, size_t Width>
using BodyField = BeField<Offset - kHeaderLength, Width>;

void put_text(std::span<uint8_t> field, std::string_view text, uint8_t padding) {
  const auto end = std::copy_n(text.begin(), std::min(text.size(), field.size()), field.begin());
  std::fill(end, field.end(), padding);
}

uint8_t peripheral_of(const Disk& disk) { return disk.traits.placeholder ? kNothingConnected : kConnectedDisk; }

void standard_data(const Disk& disk, Reply& reply) {
  using namespace standard;
  const auto data = reply.extend<kLength>();
  store(data, kPeripheral, peripheral_of(disk));
  store(data, kRemovable, disk.traits.removable);
  store(data, kVersion, kSpc4);
  store(data, kHierarchicalLuns, 1);
  store(data, kResponseFormat, 2);
  store(data, kMultiPort, 1);
  store(data, kCommandQueue, 1);
  for (size_t i = 0; i < kVersionDescriptors.size(); ++i) {
    store_be(data, kVersionDescriptorsAt + 2 * i, 2, kVersionDescriptors[i]);
  }
  disk.identity.read([&](const IdValues& id) {
    const auto put_field = [&](size_t at, IdField field) {
      put_text(data.subspan(at, limit_of(field)), id[field], ' ');
    };
    put_field(kVendorAt, IdField::kVendor);
    put_field(kProductAt, IdField::kProduct);
    put_field(kRevisionAt, IdField::kRevision);
    const std::string_view extra = id[IdField::kInquiryVendorData];
    put_text(extra.size() <= kVendorDataRoom ? data.subspan(kVendorDataAt, extra.size()) : reply.extend(extra.size()),
             extra, 0);
  });
  store(data, kAdditionalLength, reply.size() - 5);
}

// Each page's function appends its body.

void supported_pages(const Disk& disk, Command command, Reply& reply);

void unit_serial_number(const Disk& disk, Command /*command*/, Reply& reply) {
  disk.identity.read([&](const IdValues& id) {
    const std::string_view serial = id[IdField::kSerial];
    put_text(reply.extend(serial.size()), serial, 0);
  });
}

// Returns the body.
std::span<uint8_t> add_designator(Reply& reply, designator::Kind kind, size_t length) {
  const auto header = reply.extend<4>();
  store(header, designator::kCodeSet, kind.code_set);
  store(header, designator::kAssociation, kind.association);
  store(header, designator::kType, kind.type);
  store(header, designator::kLength, length);
  return reply.extend(length);
}

void add_hexadecimal_designator(Reply& reply, designator::Kind kind, std::string_view digits) {
  if (digits.empty()) return;
  digits.remove_prefix(2);  // 0x
  for (uint8_t& byte : add_designator(reply, kind, digits.size() / 2)) {
    byte = digit_value(digits[0]) << 4 | digit_value(digits[1]);
    digits.remove_prefix(2);
  }
}

// Initiators derive a disk's WWID from this page, so its order and padding are upstream's.
void device_identification(const Disk& disk, Command command, Reply& reply) {
  using namespace designator;
  const uint16_t port = command.relative_target_port();
  disk.identity.read([&](const IdValues& id) {
    if (const std::string_view name = id[IdField::kScsiName]; !name.empty()) {
      put_text(add_designator(reply, kScsiName, (name.size() / 4 + 1) * 4), name, 0);
    }

    constexpr size_t kVendorLength = limit_of(IdField::kVendor);
    const std::string_view specific = id[IdField::kVendorSpecificId];
    const std::span<uint8_t> t10 = add_designator(reply, kT10Vendor, kVendorLength + specific.size());
    put_text(t10.first(kVendorLength), id[IdField::kVendor], ' ');
    put_text(t10.subspan(kVendorLength), specific, 0);

    store(add_designator(reply, kRelativePort, 4), kPortNumber, port);

    if (id[IdField::kEui64].empty() && id[IdField::kNaa].empty()) {
      put_text(add_designator(reply, kEui64, 8), id[IdField::kT10DevId], 0);
    }
    add_hexadecimal_designator(reply, kEui64, id[IdField::kEui64]);
    add_hexadecimal_designator(reply, kNaa, id[IdField::kNaa]);
  });
}

// SBC-3 6.6.3. The fields left at 0 belong to commands that the disk lacks.
void block_limits(const Disk& disk, Command command, Reply& reply) {
  constexpr BodyField<6, 2> kOptimalGranularity;
  constexpr BodyField<8, 4> kMaximumTransfer;
  constexpr BodyField<12, 4> kOptimalTransfer;

  const unsigned shift = disk.traits.block_shift;
  const uint32_t most = command.max_buffer_length();
  const auto body = reply.extend<60>();
  store(body, kOptimalGranularity, std::max<uint32_t>(std::max<uint32_t>(disk.physical_block_size, 4096) >> shift, 1));
  store(body, kMaximumTransfer, most >> shift);
  store(body, kOptimalTransfer, std::min<uint32_t>(disk.optimal_transfer_bytes, most) >> shift);
}

// SBC-3 6.6.2
void block_device_characteristics(const Disk& disk, Command /*command*/, Reply& reply) {
  constexpr BodyField<4, 2> kRotationRate;
  constexpr uint16_t kNotRotating = 1;
  constexpr uint16_t kUpstreamRpm = 15000;
  store(reply.extend<60>(), kRotationRate, disk.traits.rotational ? kUpstreamRpm : kNotRotating);
}

struct Page {
  uint8_t code;
  void (*append_body)(const Disk& disk, Command command, Reply& reply);
};

// In ascending order, which is how they must be listed.
constexpr auto kPages = std::to_array<Page>({
    {0x00, supported_pages},
    {0x80, unit_serial_number},
    {0x83, device_identification},
    {0xb0, block_limits},
    {0xb1, block_device_characteristics},
});

void supported_pages(const Disk& /*disk*/, Command /*command*/, Reply& reply) {
  for (const Page& page : kPages) reply.extend<1>()[0] = page.code;
}

// False if there is no such page.
bool vital_product_data(const Disk& disk, Command command, uint8_t code, Reply& reply) {
  for (const Page& page : kPages) {
    if (page.code != code) continue;
    const auto header = reply.extend<kHeaderLength>();
    page.append_body(disk, command, reply);
    store(header, kPeripheral, peripheral_of(disk));
    store(header, kPageCode, code);
    store(header, kPageLength, reply.size() - kHeaderLength);
    return true;
  }
  return false;
}

}  // namespace

Progress inquiry(Disk& disk, Command command) {
  const Cdb cdb = command.cdb();
  const uint8_t code = load(cdb, kPageWanted);
  Reply reply;
  if (load(cdb, kCmdDt)) {
    command.fail_field(kCmdDt);
  } else if (!load(cdb, kEvpd) && code == 0) {
    standard_data(disk, reply);
    command.reply(reply.bytes());
  } else if (load(cdb, kEvpd) && vital_product_data(disk, command, code, reply)) {
    command.reply(reply.bytes());
  } else {
    command.fail_field(kPageWanted);
  }
  return Progress::kDone;
}

}  // namespace scst::sbc
