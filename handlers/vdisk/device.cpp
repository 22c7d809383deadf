// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/device.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "handlers/vdisk/sbc/dispatch.hpp"

namespace scst::vdisk {
namespace {

std::array<char, SCST_MAX_NAME> copy_name(std::string_view name) {
  std::array<char, SCST_MAX_NAME> copy{};
  std::copy_n(name.begin(), std::min(name.size(), copy.size() - 1), copy.begin());
  return copy;
}

sbc::Traits traits_of(const Settings& settings) {
  using enum sbc::CacheMode;
  const sbc::CacheMode volatile_mode = settings.write_through ? kWriteThrough : kWriteBack;
  return {
      .block_shift = static_cast<unsigned>(std::countr_zero(settings.block_size)),
      .cache_mode = settings.nv_cache ? kNonVolatile : volatile_mode,
      .optical = settings.handler == Handler::kCdrom,
      .removable = settings.removable,
      .rotational = settings.rotational,
      .shared_task_set = !settings.tst,
      .placeholder = settings.dummy,
  };
}

Device& behind(scst_device* dev) { return *static_cast<Device*>(scst_dev_get_dh_priv(dev)); }

constexpr scst_cluster_ops kClusterOps{
    .reset = [](scst_device* dev) { sbc::manage_tasks(behind(dev).disk(), SCST_LUN_RESET, nullptr); },
    .resized = [](scst_device* dev, uint64_t bytes) { behind(dev).store().follow_size(bytes); },
};

}  // namespace

Device::Device(Shared& shared, std::string_view name, const Settings& settings)
    : shared_(shared),
      settings_(settings),
      name_(copy_name(name)),
      disk_(shared.resources, name_.data(), settings.handler == Handler::kBlock ? "SCST_BIO" : "SCST_FIO",
            scst_get_setup_id(), traits_of(settings)) {}

Device::~Device() {
  disk_.eraser.shut_down();
  shared_.serials.remove(serial_);
}

int Device::init(const Parameters& parameters, scst_text* error) {
  if (!disk_.init()) return fail(error, -ENOMEM, "out of memory");
  if (const int failure = shared_.serials.add(serial_, error)) return failure;
  if (parameters.t10_dev_id != nullptr) {
    if (const int failure = set_identity(sbc::IdField::kT10DevId, "t10_dev_id", parameters.t10_dev_id, error)) {
      return failure;
    }
  }
  if (parameters.cluster_mode) join_error_ = error;
  async_ = parameters.async;
  follows_alua_ = parameters.bind_alua_state;
  if (settings_.handler == Handler::kCdrom) return 0;
  const int failure = settings_.handler == Handler::kNull ? store_.set_size(parameters.size, error)
                                                          : store_.set_filename(parameters.filename, error);
  return failure != 0 || !parameters.active ? failure : store_.activate(parameters.wait_for_store, error);
}

int Device::attach(scst_device* dev) {
  if (const int failure = disk_.modes.attach(dev)) return failure;
  dev_ = dev;
  scst_dev_set_block_size(dev, settings_.block_size);
  scst_dev_set_read_only(dev, settings_.read_only);
  if (const std::optional<scst_text*> error = std::exchange(join_error_, std::nullopt)) {
    // The core goes on to say that the device was refused.
    if (const int failure = set_cluster_mode(true, *error)) return fail(*error, failure, ", so ");
  }
  scst_dev_subscribe(dev, SCST_EVENT_OVERDUE, true);
  scst_dev_subscribe(dev, SCST_EVENT_DELETED, true);
  store_.attach(dev);
  return 0;
}

void Device::discard(Owned<Device> device) {
  device->store_.note_deleted();  // first, so that no check begins
  if (device->store_.is_idle()) return;
  log(OS_LOG_WARNING, "%s: the device was not added, and is freed when its store answers", device->disk_.name());
  device->shared_.serials.remove(device->serial_);
  Device& busy = *device.release();
  busy.destroyer_.queue(busy.shared_.resources.background);
}

void Device::on_event(scst_event event) {
  event == SCST_EVENT_DELETED ? store_.note_deleted() : disk_.ranges.raise_fences();
}

void Device::set_may_sanitize(bool may) {
  if (disk_.may_sanitize.exchange(may) != may) announce(SCST_SENSE_INQUIRY_DATA_CHANGED);
}

void Device::set_explicit_alua(bool explicit_alua) {
  explicit_alua_ = explicit_alua;
  scst_dev_set_expl_alua(dev_, explicit_alua);
}

int Device::set_cluster_mode(bool on, scst_text* error) {
  if (on == in_cluster()) return 0;
  if (!on) {
    scst_dev_leave_cluster(dev_);
    disk_.modes.thaw();
    return 0;
  }
  if (settings_.handler == Handler::kFile && !settings_.o_direct) {
    return fail(error, -EINVAL, "cluster_mode needs o_direct=1 or vdisk_blockio: each server has its own page cache");
  }
  if (!disk_.modes.freeze()) {
    return fail(error, -EBUSY, "cluster_mode needs the default mode pages, and an initiator has changed them");
  }
  TextBuffer<sbc::limit_of(sbc::IdField::kT10DevId) + 1> id;
  disk_.identity.show(sbc::IdField::kT10DevId, &id);
  const int failure = scst_dev_join_cluster(dev_, id.c_str(), id.length, &kClusterOps, error);
  if (failure != 0) disk_.modes.thaw();
  return failure;
}

int Device::set_identity(sbc::IdField field, const char* what, std::string_view text, scst_text* error) {
  if (field == sbc::IdField::kT10DevId && dev_ != nullptr && in_cluster()) {
    return fail(error, -EPERM, "servers know a disk by its t10_dev_id, so that cannot change in cluster_mode");
  }
  const int changed = disk_.identity.assign(field, what, text, error);
  if (changed <= 0) return changed;
  if (field == sbc::IdField::kSerial) shared_.serials.update(serial_);
  announce(SCST_SENSE_INQUIRY_DATA_CHANGED);
  return 0;
}

void Device::set_optimal_transfer(uint32_t bytes) {
  if (disk_.optimal_transfer_bytes.exchange(bytes) != bytes) announce(SCST_SENSE_INQUIRY_DATA_CHANGED);
}

}  // namespace scst::vdisk
