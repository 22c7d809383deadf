// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/lip.hpp"

#include "tools/scstadmin/actions.hpp"
#include "tools/scstadmin/plan_draft.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {

Plan plan_lips(ControlTree& tree) {
  const auto entries_in = [&](const std::string& path) { return tree.list(path).value_or(std::vector<Entry>()); };
  Plan plan;
  for (const Entry& driver : entries_in("targets")) {
    for (const Entry& target : entries_in(join_path("targets", driver.name))) {
      const std::string link = concat("targets/", driver.name, "/", target.name, "/host");
      const std::optional<std::string> scsi_host = tree.link_name(link);
      if (!scsi_host) continue;
      const Action lip = write_attribute(concat(link, "/device/fc_host/", *scsi_host), "issue_lip", "1");
      if (tree.find(lip.path)) plan.steps.push_back(make_step(kNoLine, concat("issue a LIP on ", target.name), lip));
    }
  }
  return plan;
}

}  // namespace scstadmin
