// SPDX-License-Identifier: GPL-2.0
// The top of the configuration tree and of /proc/scsi_tgt.
#pragma once

#include <atomic>
#include <cstdint>

#include "core/config/kept_number.hpp"
#include "core/config/node.hpp"
#include "core/config/proc.hpp"
#include "core/config/text_setting.hpp"
#include "core/module.h"
#include "core/statistics/refused_logins.hpp"
#include "core/trace/trace.hpp"
#include "core/trace/trace_files.hpp"

namespace scst {

class ConfigRoot : Pinned {
 public:
  explicit ConfigRoot(const scst_core_params& params);
  [[nodiscard]] int create();
  void remove();

  Node& top() const { return *top_; }
  Node& handlers() const { return *handlers_; }
  Node& devices() const { return *devices_; }
  Node& targets() const { return *targets_; }
  Node& sgv() const { return *sgv_; }
  proc_dir_entry* proc() const { return proc_.get(); }
  RefusedLogins& refused_logins() { return refused_logins_; }
  uint32_t setup_id() const { return setup_id_; }

 private:
  int show_setup_id(scst_text* out) const;
  int store_setup_id(std::string_view text, scst_text* error);

  std::atomic<uint32_t> setup_id_{0};
  TextSetting cluster_name_;
  KeptNumber threads_;
  KeptNumber async_lun_replace_;
  KeptNumber tasklet_commands_{"max_tasklet_cmd", 0, 10};
  KeptNumber poll_time_{"poll_us", 0, 0};
  KeptNumber global_pool_ = KeptNumber::flag("force_global_sgv_pool");
  TraceFiles trace_files_{core_trace_level};
  Directory top_;
  Directory handlers_;
  Directory devices_;
  Directory targets_;
  Directory sgv_;
  RefusedLogins refused_logins_;
  ProcEntry proc_;
  ProcEntry proc_sgv_;
};

ConfigRoot& config_root();

}  // namespace scst
