// SPDX-License-Identifier: GPL-2.0
#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "core/base/text.hpp"
#include "handlers/passthrough/common/cluster_files.hpp"
#include "handlers/passthrough/common/observations.hpp"
#include "handlers/passthrough/common/task.hpp"

namespace scst::passthrough {
namespace {

enum Form : uint8_t { kPlain, kPerf };

template <Form Which>
int attach_unit(scst_device* device) {
  const auto* const handlers = reinterpret_cast<const char*>(scst_dev_get_handler(device) - Which);
  const auto& kind = *reinterpret_cast<const scst_passthrough*>(handlers - offsetof(scst_passthrough, handlers));
  Unit* const unit = try_make<Unit>(OS_MAY_SLEEP, device, kind, Which == kPerf).release();
  if (unit == nullptr) return -ENOMEM;
  // Nothing is asked of the device here, where one that hangs would keep the configuration lock.
  const unsigned known = os_scsi_get_limits(unit->scsi).block_size;
  const unsigned usual = kind.type == device_type::kCdDrive ? 2048 : 512;
  unit->set_block_size(unit->is_tape() ? 0 : known >= 512 ? known : usual);
  scst_dev_set_dh_priv(device, unit);
  scst_dev_set_shared_task_set(device, kind.sequential);
  scst_dev_set_restricted_reordering(device, kind.sequential);
  if (Which == kPerf)
    log(OS_LOG_WARNING, "%s is for measuring: %s discards writes", scst_dev_get_name(device), kind.perf_name);
  return 0;
}

int attach_disk(scst_device* device) {
  const int result = add_cluster_files(device);
  return result < 0 ? result : attach_unit<kPlain>(device);
}

void detach_unit(scst_device* device) { Destroy{}(static_cast<Unit*>(scst_dev_get_dh_priv(device))); }

bool is_designated(scst_device* device, const uint8_t* descriptor) {
  const auto test = [](const uint8_t* page, size_t length, const void* wanted) {
    const auto descriptors = std::span(page, length).subspan(std::min(length, designators::kHeaderSize));
    return lists_designator(descriptors, static_cast<const uint8_t*>(wanted));
  };
  return os_scsi_test_identification(scst_dev_get_scsi_device(device), test, descriptor);
}

int show_dump_directory(void* /*owner*/, const scst_attr* /*attr*/, scst_text* /*out*/) { return SCST_ATTR_PLAIN; }

int store_dump_directory(void* /*owner*/, const scst_attr* attr, const char* value, scst_text* error) {
  if (trim(value).empty() || asks_for_default(value)) return 0;
  return fail(error, -EOPNOTSUPP, "%s is not supported; read a device's pr_state instead", attr->name);
}

int add_handler(scst_passthrough& kind, Form form) {
  static constexpr scst_attr kDiskHandlerAttrs[] = {{"pr_dump_dir", 0644, show_dump_directory, store_dump_directory, 0},
                                                    {}};
  scst_dev_type& handler = kind.handlers[form];
  handler = {};
  handler.name = form == kPerf ? kind.perf_name : kind.name;
  handler.type = kind.type;
  handler.owner = kind.owner;
  // A request cannot be recalled, so an abort takes as long as the command may.
  handler.abort_timeout = kind.least_timeout > 60 ? kind.least_timeout : 0;
  handler.parse_atomic = handler.dev_done_atomic = true;
  handler.has_maintenance_cmds = handler.passes_through = true;
  handler.shown_threads_num = form == kPerf ? -1 : 1;
  handler.attach = form == kPerf ? attach_unit<kPerf> : attach_unit<kPlain>;
  handler.detach = detach_unit;
  handler.parse = Task::parse;
  handler.exec = Task::exec;
  handler.dev_done = Task::dev_done;
  if (kind.type == device_type::kDisk && form == kPlain) {
    handler.has_designator = is_designated;
    handler.attach = attach_disk;
    handler.devt_attrs = kDiskHandlerAttrs;
  }
  return scst_register_dev_driver(&handler);
}

}  // namespace
}  // namespace scst::passthrough

int scst_register_passthrough(scst_passthrough* passthrough) {
  using namespace scst::passthrough;
  int result = add_handler(*passthrough, kPlain);
  if (result < 0 || passthrough->perf_name == nullptr) return result;
  result = add_handler(*passthrough, kPerf);
  if (result < 0) scst_unregister_dev_driver(&passthrough->handlers[kPlain]);
  return result;
}

void scst_unregister_passthrough(scst_passthrough* passthrough) {
  for (scst_dev_type& handler : passthrough->handlers) scst_unregister_dev_driver(&handler);
}
