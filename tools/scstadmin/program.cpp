// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/program.hpp"

#include <algorithm>

#include "tools/scstadmin/config_operations.hpp"
#include "tools/scstadmin/monitor/monitor.hpp"
#include "tools/scstadmin/objects/change_operations.hpp"
#include "tools/scstadmin/objects/listings.hpp"
#include "tools/scstadmin/objects/survey_json.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr std::string_view kUsage = R"(Usage: scstadmin OPERATION [MODIFIER...]

The whole configuration:
  -config [FILE]         Apply FILE (/etc/scst.conf): all of it or, after an error, none of it.
  -plan [FILE]           Show what -config would change, and which connected initiators that affects.
  -check_config [FILE]   Only check FILE. Works without root and without the modules.
  -write_config FILE     Save the running configuration.
  -clear_config          Remove all targets and devices. Needs -force.
  -export PATH -initiator IQN[,IQN...] | -any_initiator [-target IQN] [-device NAME] [A] [-output FILE]
                         Serve a file or block device, and save the configuration to FILE (/etc/scst.conf).
  -import_lio FILE [-output FILE]
                         Convert targetcli's saveconfig.json.
  -service start|stop|restart|try-restart|reload|force-reload|status
                         Load the modules and apply /etc/scst.conf, or unload them, as scst.service does.

Watching:
  -doctor [FILE]         Look for the usual failures, and explain them. Exits with 2 if it finds any.
  -top [-delay SECONDS] [-count N]
                         Show the busiest LUNs and initiators.
  -metrics [-output FILE]
                         Print counters and latency histograms for Prometheus.

Below, D is -driver NAME, T is -target NAME, G is -group NAME, DG is -dev_group NAME, TG is -tgt_group NAME,
and A is -attributes NAME=VALUE[,NAME=VALUE...].

Listings, which can be combined:
  -tree                  Devices, targets, groups, LUNs and sessions at a glance.
  -list_handler [NAME]   -list_device [NAME]       -list_driver [NAME]     -list_target [NAME] [D]
  -list_group [NAME] [D] [T]                       -list_sessions [D] [T]
  -list_dgrp [NAME]      -list_tgrp [NAME] DG      -dumpAttrs

Attributes, where each -set_ also needs A:
  -list_scst_attr        -set_scst_attr
  -list_hnd_attr         -set_hnd_attr   HANDLER
  -list_dev_attr         -set_dev_attr   DEVICE
  -list_drv_attr         -set_drv_attr   DRIVER
  -list_tgt_attr         -set_tgt_attr   TARGET D
  -list_grp_attr         -set_grp_attr   GROUP D T
  -list_lun_attr         -set_lun_attr   LUN D T [G]
  -list_init_attr        -set_init_attr  INITIATOR D T G
  -list_dgrp_attr        -set_dgrp_attr  DEVICE_GROUP
  -list_tgrp_attr        -set_tgrp_attr  TARGET_GROUP DG
  -list_ttgt_attr        -set_ttgt_attr  TARGET DG TG
  -add_drv_attr          -rem_drv_attr   DRIVER A        Such as IncomingUser="name secret"
  -add_tgt_attr          -rem_tgt_attr   TARGET D A

Objects:
  -open_dev DEVICE -handler NAME [A]     -close_dev DEVICE -handler NAME     -resync_dev DEVICE
  -add_target TARGET D [A]               -rem_target TARGET D
  -enable_target TARGET D                -disable_target TARGET D            -issue_lip [TARGET D]
  -add_group GROUP D T                   -rem_group GROUP D T
  -add_init INITIATOR D T G              -rem_init INITIATOR D T G           -clear_inits D T G
  -move_init INITIATOR D T G -to GROUP
  -add_lun LUN D T [G] -device NAME [A]  -rem_lun LUN D T [G]                -clear_luns D T [G]
  -replace_lun LUN D T [G] -device NAME [A]
  -add_dgrp DEVICE_GROUP                 -rem_dgrp DEVICE_GROUP
  -add_dgrp_dev DEVICE DG                -rem_dgrp_dev DEVICE DG
  -add_tgrp TARGET_GROUP DG              -rem_tgrp TARGET_GROUP DG
  -add_tgrp_tgt TARGET DG TG             -rem_tgrp_tgt TARGET DG TG

Modifiers:
  -force                 Remove what is in use; with -config or -plan, whatever the file lacks.
  -noprompt              Do not ask first.
  -cont_on_err           Go on after an error, and keep what succeeded.
  -debug                 Print the writes to the kernel instead of making them.
  -nonkey                Also list or save attributes that have their default value.
  -json                  Give listings, and their errors, as JSON.
  -socket [PATH]         Manage a running scst-polld instead of the modules. So does $SCST_POLLD_SOCKET.
  -lip, -no_lip          Issue a LIP on Fibre Channel targets after a change, or (the default) do not.
  -preserve_cluster_mode Has no effect.
  -h, -help              Show this text.

Any unique beginning of an option will do. See scstadmin(8) for more, and for the file's syntax.
)";

// "-config -force my.conf" applies the default file, which the user should learn before confirming.
void warn_of_stray_words(const Invocation& run) {
  for (const std::string& word : run.line.stray_words) {
    // It may be the secret of an account that was not quoted.
    const std::string shown = run.line.has("attributes") ? "a word" : concat("'", printable(word), "'");
    run.host.print(concat(kProgramName, ": warning: ", shown, " belongs to no option and is ignored\n"));
  }
}

int run_one_operation(const Invocation& run) {
  const std::vector<std::string>& operations = run.line.operations;
  if (operations.size() > 1) {
    // At least one is no listing.
    const auto other = std::find_if_not(operations.begin() + 1, operations.end() - 1, is_listing);
    throw Failure(concat(kProgramName, ": -", operations.front(), " and -", *other, " cannot be combined"));
  }
  for (const OfferedOperation& offered : config_operations()) {
    if (offered.option == operations.front()) return offered.run(run) ? 0 : 1;
  }
  return run_change({run, operations.front()});
}

int dispatch(const Invocation& run) {
  const CommandLine& line = run.line;
  const bool wants_help = line.has("h") || line.has("help");
  const bool only_lists =
      !line.operations.empty() && std::all_of(line.operations.begin(), line.operations.end(), is_listing);
  if (line.has("json") && !only_lists && !line.has("plan") && !wants_help) {
    throw Failure(concat(kProgramName, ": -json goes only with -plan, -tree, -dumpAttrs and the -list_ options"));
  }
  if (line.has("socket") && line.has("service")) {
    throw Failure(concat(kProgramName, ": -service is for the modules, and cannot be combined with -socket"));
  }
  if (wants_help || line.operations.empty()) {
    run.host.print(kUsage);
    return wants_help ? 0 : 1;
  }
  const bool prints_document =
      line.has("json") || line.has("metrics") || (line.has("import_lio") && !line.has("output"));
  if (!prints_document) warn_of_stray_words(run);
  if (only_lists) return run_listings(run);
  if (line.operations.size() == 1 && is_monitoring(line.operations.front())) return run_monitoring(run);

  const int exit_code = run_one_operation(run);
  if (exit_code == 0 && !prints_document) run.host.print(kClosingLine);
  return exit_code;
}

}  // namespace

int run_program(std::span<const std::string> arguments, ControlTree& tree, Host& host) {
  try {
    const CommandLine line = parse_command_line(arguments);
    return dispatch({line, tree, host});
  } catch (const Failure& failure) {
    host.print(asks_for_json(arguments) ? format_json_error(failure.what()) : concat(failure.what(), "\n"));
    const auto* coded = dynamic_cast<const CodedFailure*>(&failure);
    return coded != nullptr ? coded->exit_code() : 1;
  }
}

}  // namespace scstadmin
