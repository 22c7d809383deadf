// SPDX-License-Identifier: GPL-2.0
// scst_cluster.h
#include <scst/scst_cluster.h>

#include "core/api/casts.hpp"
#include "core/cluster/member.hpp"

using scst::of;
using scst::Ref;
using scst::cluster::Member;

int scst_dev_join_cluster(scst_device* dev, const void* id, size_t id_length, const scst_cluster_ops* ops,
                          scst_text* error) {
  const std::span bytes(static_cast<const uint8_t*>(id), id_length);
  return of(dev).cluster().join(bytes, ops != nullptr ? *ops : scst_cluster_ops{}, error);
}

void scst_dev_leave_cluster(scst_device* dev) { of(dev).cluster().leave(); }
bool scst_dev_in_cluster(const scst_device* dev) { return of(dev).cluster().is_on(); }
const char* scst_dev_get_cluster_state(const scst_device* dev) { return of(dev).cluster().describe(); }

void scst_dev_share_capacity(scst_device* dev, uint64_t bytes) {
  if (const Ref<Member> member = of(dev).cluster().member()) member->spread_capacity(bytes);
}

bool scst_cmd_exclude_servers(scst_cmd* cmd, scst_cluster_hold** hold) {
  Ref<Member> member = of(cmd).nexus()->device().cluster().member();
  const bool excluded = !member || member->exclude_servers(of(cmd));
  *hold = excluded ? member.release() : nullptr;
  return excluded;
}

void scst_admit_servers(scst_cluster_hold* hold) {
  if (const auto member = Ref<Member>::adopt(static_cast<Member*>(hold))) member->admit_servers();
}
