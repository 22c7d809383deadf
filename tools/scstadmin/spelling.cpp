// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/spelling.hpp"

#include <algorithm>
#include <set>

#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

// These only serve to recognise slips. A name that is not here, nor close to one that is, is left to the kernel.
constexpr std::string_view kHandlers =
    "vdisk_fileio vdisk_blockio vdisk_nullio vcdrom dev_disk dev_disk_perf dev_tape dev_tape_perf dev_changer "
    "dev_cdrom dev_modisk dev_modisk_perf dev_processor dev_raid";
constexpr std::string_view kDrivers = "iscsi copy_manager scst_local qla2x00t ib_srpt fcst";
constexpr std::string_view kAttributes =
    "setup_id threads cluster_name async_lun_replace max_tasklet_cmd poll_us force_global_sgv_pool measure_latency "
    "threads_num threads_pool_type max_tgt_dev_commands numa_node_id pr_file_name pr_dump_dir abort_timeout "
    "overdue_timeout filename blocksize read_only write_through nv_cache removable rotational thin_provisioned size "
    "size_mb dummy read_zero active bind_alua_state cluster_mode async sync o_direct tst t10_dev_id usn t10_vend_id "
    "prod_id prod_rev_lvl naa_id eui64_id vend_specific_id scsi_device_name inq_vend_specific lb_per_pb_exp "
    "opt_trans_len expl_alua sanitize wait_for_store dif_mode dif_type dif_static_app_tag dif_filename enabled "
    "rel_tgt_id addr_method io_grouping_type cpu_mask black_hole forward_dst forward_src forwarding aen_disabled "
    "comment iSNSServer isns_entity_name link_local internal_portal listen_portal advertised_portal IncomingUser "
    "OutgoingUser allowed_portal per_portal_acl alias redirect QueuedCommands RspTimeout NopInInterval NopInTimeout "
    "MaxSessions InitialR2T ImmediateData RDMAExtensions MaxRecvDataSegmentLength MaxXmitDataSegmentLength "
    "MaxBurstLength FirstBurstLength MaxOutstandingR2T HeaderDigest DataDigest per_sess_dedicated_tgt_threads "
    "max_iops max_kb_per_sec "
    "session_name node_name parent_host explicit_confirmation allow_not_connected_copy group_id state preferred";

std::vector<std::string> sorted_words(std::string_view text) {
  std::vector<std::string> words = split(text, " ");
  std::sort(words.begin(), words.end());
  return words;
}

std::optional<std::string> meant_by(const std::string& name, const std::vector<std::string>& sorted) {
  if (std::binary_search(sorted.begin(), sorted.end(), name)) return std::nullopt;
  return closest_name(name, sorted);
}

class Proofreader {
 public:
  explicit Proofreader(Findings& findings) : findings_(findings) {
    for (const Finding& finding : findings.kept()) reported_.insert(finding.line);
  }

  void read(const Configuration& configuration) {
    const std::vector<std::string> handlers = sorted_words(kHandlers);
    const std::vector<std::string> drivers = sorted_words(kDrivers);
    read_attributes(configuration);
    for (const auto& [name, handler] : configuration.handlers) {
      doubt(handler.line, "handler", name, meant_by(name, handlers));
      read_attributes(handler);
      read_all(handler.devices);
    }
    for (const auto& [name, driver] : configuration.drivers) {
      doubt(driver.line, "target driver", name, meant_by(name, drivers));
      read_attributes(driver);
      read_all(driver.targets);
      for (const auto& [target_name, target] : driver.targets) {
        read_all(target.luns);
        read_all(target.groups);
        for (const auto& [group_name, group] : target.groups) read_all(group.luns);
      }
    }
    for (const auto& [name, devices] : configuration.device_groups) {
      read_all(devices.target_groups);
      for (const auto& [group_name, group] : devices.target_groups) read_all(group.targets);
    }
  }

 private:
  template <typename Objects>
  void read_all(const Objects& objects) {
    for (const auto& [name, object] : objects) read_attributes(object);
  }

  void read_attributes(const Object& object) {
    for (const auto& [name, values] : object.attributes) {
      doubt(values.front().line, "attribute", name, attribute_meant_by(name));
    }
  }

  void doubt(int line, std::string_view kind, const std::string& name, const std::optional<std::string>& meant) {
    if (!meant || reported_.contains(line)) return;
    findings_.warning(line, concat(name, " is not a known ", kind, "; did you mean '", *meant, "'?"));
  }

  Findings& findings_;
  std::set<int> reported_;
};

}  // namespace

std::optional<std::string> attribute_meant_by(const std::string& name) {
  static const std::vector<std::string> kKnown = sorted_words(kAttributes);
  return meant_by(name, kKnown);
}

void warn_of_misspellings(const Configuration& configuration, Findings& findings) {
  Proofreader(findings).read(configuration);
}

}  // namespace scstadmin
