// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/attributes.hpp"

#include <array>

#include "core/base/errno.hpp"
#include "core/base/text.hpp"
#include "handlers/vdisk/device.hpp"
#include "handlers/vdisk/sbc/sense.hpp"

namespace scst::vdisk {
namespace {

using sbc::IdField;

// With the time that the change itself may take, below the 10 s in which a write returns.
constexpr unsigned kAluaPatienceMs = 1000;

// The callbacks below have these forms, and the templates after them give them the core's.
using Show = int(Device& device, const scst_attr& attr, scst_text* out);
using Store = int(Device& device, const scst_attr& attr, std::string_view value, scst_text* error);

int key_if(bool key) { return key ? SCST_ATTR_KEY : SCST_ATTR_PLAIN; }

int show_number(scst_text* out, uint64_t value, bool key) {
  append(out, "%llu", static_cast<unsigned long long>(value));
  return key_if(key);
}

// A creation parameter
template <auto Member>
int show_setting(Device& device, const scst_attr& /*attr*/, scst_text* out) {
  const auto value = device.settings().*Member;
  return show_number(out, value, value != Settings{}.*Member);
}

// A flag that can be changed, with its default in the attribute's id

template <bool (Device::*Get)() const>
int show_flag(Device& device, const scst_attr& attr, scst_text* out) {
  const bool value = (device.*Get)();
  return show_number(out, value, value != (attr.id != 0));
}

int parse_flag_or_default(const scst_attr& attr, std::string_view value, bool& flag, scst_text* error) {
  flag = attr.id != 0;
  return asks_for_default(value) ? 0 : parse_flag(attr.name, value, flag, error);
}

template <void (Device::*Set)(bool)>
int store_flag(Device& device, const scst_attr& attr, std::string_view value, scst_text* error) {
  bool flag = false;
  if (const int failure = parse_flag_or_default(attr, value, flag, error)) return failure;
  (device.*Set)(flag);
  return 0;
}

int store_active(Device& device, const scst_attr& attr, std::string_view value, scst_text* error) {
  bool active = false;
  if (const int failure = parse_flag_or_default(attr, value, active, error)) return failure;
  if (!device.store().await_wish(kAluaPatienceMs)) {
    return fail(error, -EBUSY, "the store has not yet followed the ALUA state; try again");
  }
  return active ? device.store().activate(false, error) : device.store().deactivate(error);
}

int store_async(Device& device, const scst_attr& attr, std::string_view value, scst_text* error) {
  bool async = false;
  if (const int failure = parse_flag_or_default(attr, value, async, error)) return failure;
  if (!async && device.settings().o_direct) return fail(error, -EINVAL, "o_direct needs async=1");
  device.set_async(async);
  return 0;
}

int store_cluster_mode(Device& device, const scst_attr& attr, std::string_view value, scst_text* error) {
  bool on = false;
  if (const int failure = parse_flag_or_default(attr, value, on, error)) return failure;
  return device.set_cluster_mode(on, error);
}

int show_cluster_state(Device& device, const scst_attr& /*attr*/, scst_text* out) {
  append(out, "%s", device.cluster_state());
  return SCST_ATTR_PLAIN;
}

// The store

int show_filename(Device& device, const scst_attr& /*attr*/, scst_text* out) {
  device.store().show_filename(out);
  append(out, "\n");  // upstream leaves an empty line
  return SCST_ATTR_KEY;
}

int store_filename(Device& device, const scst_attr& /*attr*/, std::string_view value, scst_text* error) {
  return device.store().set_filename(trim(value), error);
}

int show_medium(Device& device, const scst_attr& attr, scst_text* out) {
  if (device.active()) return show_filename(device, attr, out);
  append(out, "none");
  return SCST_ATTR_PLAIN;
}

int store_medium(Device& device, const scst_attr& /*attr*/, std::string_view value, scst_text* error) {
  const std::string_view path = trim(value);
  return device.store().change_medium(path == "none" || asks_for_default(path) ? "" : path, error);
}

int show_thin_provisioned(Device& device, const scst_attr& /*attr*/, scst_text* out) {
  // What was given is shown even if the store cannot do it, or each run of -config would want a new device.
  const std::optional<bool> given = device.settings().thin_provisioned;
  return show_number(out, given.value_or(device.thin()), given.has_value());
}

// It matters only while the device is added, so it is never saved.
int show_wait_for_store(Device& device, const scst_attr& /*attr*/, scst_text* out) {
  return show_number(out, device.settings().wait_for_store, false);
}

int store_threshold_reached(Device& device, const scst_attr& /*attr*/, std::string_view /*value*/, scst_text* error) {
  if (!device.thin()) return fail(error, -EINVAL, "the disk is not thin");
  device.announce(sbc::kSoftThresholdReached);
  return 0;
}

int show_size(Device& device, const scst_attr& /*attr*/, scst_text* out) {
  const uint64_t size = device.size();
  const uint64_t unsaid = device.settings().handler == Handler::kNull ? kDefaultNullSize : 0;
  return show_number(out, size, size != unsaid);
}

int show_size_mb(Device& device, const scst_attr& /*attr*/, scst_text* out) {
  return show_number(out, device.size() >> 20, false);
}

int store_size(Device& device, const scst_attr& attr, std::string_view value, scst_text* error) {
  uint64_t bytes = 0;
  if (!asks_for_default(value)) {
    if (const int failure = parse_size(attr.name, value, bytes, error)) return failure;
    // Upstream saves 0 for a device that has never been active.
    if (bytes == 0 && device.size() != 0 && device.active()) return fail(error, -EINVAL, "%s may not be 0", attr.name);
  }
  return device.store().set_size(bytes, error);
}

int store_resync_size(Device& device, const scst_attr& /*attr*/, std::string_view /*value*/, scst_text* error) {
  if (!device.active()) return fail(error, -EMEDIUMTYPE, "the store is closed, because active is 0");
  return device.store().set_size(0, error);
}

int store_sync(Device& device, const scst_attr& /*attr*/, std::string_view /*value*/, scst_text* error) {
  return device.store().flush(error);
}

// What INQUIRY reports. An identity's field is in the attribute's id.

int show_identity(Device& device, const scst_attr& attr, scst_text* out) {
  return key_if(device.disk().identity.show(static_cast<IdField>(attr.id), out));
}

int store_identity(Device& device, const scst_attr& attr, std::string_view value, scst_text* error) {
  return device.set_identity(static_cast<IdField>(attr.id), attr.name, value, error);
}

int show_optimal_transfer(Device& device, const scst_attr& /*attr*/, scst_text* out) {
  const uint32_t bytes = device.disk().optimal_transfer_bytes;
  return show_number(out, bytes, bytes != sbc::Disk::kDefaultOptimalTransfer);
}

int store_optimal_transfer(Device& device, const scst_attr& attr, std::string_view value, scst_text* error) {
  uint64_t bytes = sbc::Disk::kDefaultOptimalTransfer;
  if (!asks_for_default(value)) {
    if (const int failure = parse_setting(attr.name, value, 0, INT32_MAX, bytes, error)) return failure;
    if (const int failure = check_whole_blocks(attr.name, bytes, device.settings().block_size, error)) return failure;
  }
  device.set_optimal_transfer(bytes);
  return 0;
}

// Features of upstream's that are lacking here

int show_off(Device& /*device*/, const scst_attr& /*attr*/, scst_text* out) { return show_number(out, 0, false); }

int show_none(Device& /*device*/, const scst_attr& /*attr*/, scst_text* out) {
  append(out, "none");
  return SCST_ATTR_PLAIN;
}

// The table

template <Show* Callback>
int call_show(void* owner, const scst_attr* attr, scst_text* out) {
  return Callback(*static_cast<Device*>(owner), *attr, out);
}

template <Store* Callback>
int call_store(void* owner, const scst_attr* attr, const char* value, scst_text* error) {
  return Callback(*static_cast<Device*>(owner), *attr, value, error);
}

template <Show* ShowIt>
constexpr scst_attr read_only(const char* name) {
  return {name, 0444, call_show<ShowIt>, nullptr, 0};
}

template <Show* ShowIt, Store* StoreIt>
constexpr scst_attr read_write(const char* name, unsigned long id = 0) {
  return {name, 0644, call_show<ShowIt>, call_store<StoreIt>, id};
}

template <Store* StoreIt>
constexpr scst_attr write_only(const char* name) {
  return {name, 0200, nullptr, call_store<StoreIt>, 0};
}

constexpr scst_attr identity(const char* name, IdField field) {
  return read_write<show_identity, store_identity>(name, static_cast<unsigned long>(field));
}

constexpr scst_attr bind_alua_state(bool standard) {
  return read_write<show_flag<&Device::follows_alua>, store_flag<&Device::set_follows_alua>>("bind_alua_state",
                                                                                             standard);
}

constexpr unsigned bit_of(Handler handler) { return 1U << static_cast<unsigned>(handler); }
constexpr unsigned kFile = bit_of(Handler::kFile);
constexpr unsigned kBlock = bit_of(Handler::kBlock);
constexpr unsigned kNull = bit_of(Handler::kNull);
constexpr unsigned kCdrom = bit_of(Handler::kCdrom);
constexpr unsigned kDisks = kFile | kBlock | kNull;
constexpr unsigned kAll = kDisks | kCdrom;

struct Row {
  unsigned handlers;
  scst_attr attr;
};

constexpr auto kRows = std::to_array<Row>({
    {kDisks, read_only<show_setting<&Settings::block_size>>("blocksize")},
    {kDisks, read_only<show_setting<&Settings::read_only>>("read_only")},
    {kDisks, read_only<show_setting<&Settings::removable>>("removable")},
    {kDisks, read_only<show_setting<&Settings::rotational>>("rotational")},
    {kAll, read_only<show_setting<&Settings::tst>>("tst")},
    {kFile | kBlock, read_only<show_setting<&Settings::write_through>>("write_through")},
    {kFile | kBlock, read_only<show_setting<&Settings::nv_cache>>("nv_cache")},
    {kFile, read_only<show_setting<&Settings::o_direct>>("o_direct")},
    {kFile | kBlock, read_only<show_thin_provisioned>("thin_provisioned")},
    {kFile | kBlock, read_only<show_wait_for_store>("wait_for_store")},
    {kNull, read_only<show_setting<&Settings::dummy>>("dummy")},

    {kFile | kBlock, read_write<show_filename, store_filename>("filename")},
    {kCdrom, read_write<show_medium, store_medium>("filename")},
    {kFile | kBlock, read_write<show_flag<&Device::active>, store_active>("active", 1)},
    {kFile | kCdrom, read_only<show_size>("size")},
    {kFile | kCdrom, read_only<show_size_mb>("size_mb")},
    {kBlock | kNull, read_write<show_size, store_size>("size")},
    {kBlock | kNull, read_write<show_size_mb, store_size>("size_mb")},
    {kFile | kBlock, write_only<store_resync_size>("resync_size")},
    {kFile | kBlock, write_only<store_sync>("sync")},
    {kNull, read_write<show_flag<&Device::read_zero>, store_flag<&Device::set_read_zero>>("read_zero")},
    {kFile, read_write<show_flag<&Device::async>, store_async>("async")},
    {kFile | kBlock, read_write<show_flag<&Device::may_sanitize>, store_flag<&Device::set_may_sanitize>>("sanitize")},
    {kDisks, read_write<show_flag<&Device::explicit_alua>, store_flag<&Device::set_explicit_alua>>("expl_alua")},
    {kFile, bind_alua_state(false)},
    {kBlock, bind_alua_state(true)},
    {kFile | kBlock, write_only<store_threshold_reached>("gen_tp_soft_threshold_reached_UA")},

    {kAll, identity("t10_dev_id", IdField::kT10DevId)},
    {kAll, identity("usn", IdField::kSerial)},
    {kAll, identity("t10_vend_id", IdField::kVendor)},
    {kAll, identity("prod_id", IdField::kProduct)},
    {kAll, identity("prod_rev_lvl", IdField::kRevision)},
    {kAll, identity("vend_specific_id", IdField::kVendorSpecificId)},
    {kAll, identity("scsi_device_name", IdField::kScsiName)},
    {kAll, identity("inq_vend_specific", IdField::kInquiryVendorData)},
    {kAll, identity("eui64_id", IdField::kEui64)},
    {kAll, identity("naa_id", IdField::kNaa)},
    {kDisks, read_write<show_optimal_transfer, store_optimal_transfer>("opt_trans_len")},
    {kFile | kBlock,
     read_write<show_flag<&Device::reports_physical_blocks>, store_flag<&Device::set_reports_physical_blocks>>(
         "lb_per_pb_exp", 1)},

    {kDisks, read_write<show_flag<&Device::in_cluster>, store_cluster_mode>("cluster_mode")},
    {kDisks, read_only<show_cluster_state>("cluster_state")},
    {kDisks, read_only<show_none>("dif_mode")},
    {kDisks, read_only<show_off>("dif_type")},
});

constexpr auto select_rows(Handler handler) {
  std::array<scst_attr, kRows.size() + 1> attrs{};
  size_t count = 0;
  for (const Row& row : kRows) {
    if ((row.handlers & bit_of(handler)) != 0) attrs[count++] = row.attr;
  }
  return attrs;
}

constexpr std::array kByHandler{select_rows(Handler::kFile), select_rows(Handler::kBlock), select_rows(Handler::kNull),
                                select_rows(Handler::kCdrom)};

}  // namespace

const scst_attr* attributes_of(Handler handler) { return kByHandler[static_cast<size_t>(handler)].data(); }

}  // namespace scst::vdisk
