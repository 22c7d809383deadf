// SPDX-License-Identifier: GPL-2.0
#include "core/topology/nexus.hpp"

#include "core/base/errno.hpp"
#include "core/topology/mapping.hpp"
#include "core/topology/session.hpp"

namespace scst {

Nexus::Nexus(Session& session, const Mapping& mapping)
    : session_(&session),
      device_(&mapping.device()),
      lun_(mapping.lun()),
      read_only_(mapping.is_read_only()),
      own_task_set_(device_->holds()) {}

Nexus::~Nexus() = default;

int Nexus::create(Session& session, const Mapping& mapping, Ref<Nexus>& created) {
  Owned<Nexus> nexus = try_make<Nexus>(OS_MAY_SLEEP, session, mapping);
  if (!nexus) return -ENOMEM;
  const auto attach = mapping.device().type().attach_tgt;
  if (const int result = attach != nullptr ? attach(nexus.get()) : 0; result < 0) {
    session.withdraw_handle(*nexus, SCST_HANDLE_UNMAPPED);
    return result;
  }
  mapping.device().add_nexus(*nexus);
  created = Ref<Nexus>::adopt(nexus.release());
  return 0;
}

void Nexus::finalize() {
  {
    const Locked locked(topology_lock());
    session_->free_tallies();
    device_->remove_nexus(*this);
  }
  session_->withdraw_handle(*this, left_with_session_ ? SCST_HANDLE_NEXUS_LOST : SCST_HANDLE_UNMAPPED);
  if (device_->type().detach_tgt != nullptr) device_->type().detach_tgt(this);
}

bool Nexus::serves(const Mapping& mapping) const {
  return &mapping.device() == device_.get() && mapping.is_read_only() == read_only_;
}

}  // namespace scst
