// SPDX-License-Identifier: GPL-2.0
#include "core/config/root.hpp"

#include <scst/scst_const.h>

#include "core/config/absent_feature.hpp"
#include "core/config/last_error.hpp"
#include "sgv/sgv.hpp"

namespace scst {
namespace {

int online_cpus() {
  int count = 0;
  for (unsigned cpu = 0; cpu < os_cpu_count(); ++cpu) count += os_cpu_online(cpu) ? 1 : 0;
  return count;
}

// Every scstadmin accepts a first line that starts with the number of the interface.
int show_version(void* /*owner*/, const scst_attr* /*attr*/, scst_text* out) {
  append(out, SCST_VERSION_STRING " (scstxx%s)", kDebugBuild ? ", debug" : kPerfBuild ? ", perf" : "");
  return SCST_ATTR_PLAIN;
}

// Every write finishes before it returns, so none is ever pending.
int show_pending_result(void* /*owner*/, const scst_attr* /*attr*/, scst_text* out) { return show_number(out, 0); }

int show_last_error(void* /*owner*/, const scst_attr* /*attr*/, scst_text* out) {
  last_errors().show(out);
  return SCST_ATTR_PLAIN;
}

int check_cluster_name(std::string_view text, scst_text* error) {
  constexpr size_t kLongest = 63;  // it is to name a DLM lockspace
  return text.size() <= kLongest ? 0 : fail(error, -EINVAL, "cluster_name has at most %zu bytes", kLongest);
}

constexpr TextSetting::Rules kClusterName{"cluster_name", check_cluster_name, nullptr};

constexpr view_proc_ops kSgvProc{[](void* /*owner*/, scst_text* out) {
                                   sgv::print_stats(out);
                                   return 0;
                                 },
                                 nullptr, nullptr};

}  // namespace

ConfigRoot::ConfigRoot(const scst_core_params& params)
    : cluster_name_(kClusterName),
      threads_("threads", 1, params.threads != 0 ? static_cast<int>(params.threads & INT32_MAX) : online_cpus()),
      async_lun_replace_(KeptNumber::flag("async_lun_replace", params.async_lun_replace)) {}

int ConfigRoot::create() {
  static constexpr scst_attr kAttrs[] = {
      {"version", 0444, show_version, nullptr, 0},
      {"last_sysfs_mgmt_res", 0444, show_pending_result, nullptr, 0},
      {"last_error", 0444, show_last_error, nullptr, 0},
      attribute<&ConfigRoot::show_setup_id, &ConfigRoot::store_setup_id>("setup_id"),
      absent_feature("measure_latency"),
      {},
  };
  top_.adopt(Node::create_root("scst_tgt"));
  int result = top_.get() != nullptr ? top_->add_files(kAttrs, this) : -ENOMEM;
  for (KeptNumber* const number : {&threads_, &async_lun_replace_, &tasklet_commands_, &poll_time_, &global_pool_}) {
    if (result == 0) result = number->add_to(*top_);
  }
  if (result == 0) result = cluster_name_.add_to(*top_);
  if (result == 0) result = handlers_.create(*top_, "handlers");
  if (result == 0) result = devices_.create(*top_, "devices");
  if (result == 0) result = targets_.create(*top_, "targets");
  if (result == 0) result = sgv_.create(*top_, "sgv");
  if (result == 0) result = refused_logins_.publish(*top_);
  if (result == 0) result = proc_.create_dir(nullptr, "scsi_tgt");
  if (result == 0) result = proc_sgv_.create_file(proc_.get(), "sgv", kSgvProc, nullptr);
  return result < 0 ? result : trace_files_.publish(*top_, proc_.get());
}

void ConfigRoot::remove() {
  trace_files_.remove_from_proc();
  proc_sgv_.remove();
  proc_.remove();
  top_.remove();
}

int ConfigRoot::show_setup_id(scst_text* out) const {
  const uint32_t id = setup_id_;
  append(out, "0x%x", id);
  return key_if(id != 0);
}

int ConfigRoot::store_setup_id(std::string_view text, scst_text* error) {
  uint64_t id = 0;
  const int result = asks_for_default(text) ? 0 : parse_setting("setup_id", text, 0, UINT32_MAX, id, error);
  if (result == 0) setup_id_ = id;
  return result;
}

}  // namespace scst
