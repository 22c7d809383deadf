// SPDX-License-Identifier: GPL-2.0
#include "core/topology/event.hpp"

#include "core/topology/session.hpp"

namespace scst {

bool Event::send(Nexus& nexus, const WireLun& lun, uint32_t sense) {
  Session& session = nexus.session();
  const auto report = session.driver().report_aen;
  if (report == nullptr || session.is_starting() || session.is_unregistered() || !session.try_add_user()) return false;
  // The nexus is mapped, so the session's table holds a reference to it.
  Event* const event = try_make<Event>(OS_MAY_SLEEP, nexus, lun, sense).release();
  if (event != nullptr && report(event) == SCST_AEN_RES_SUCCESS) return true;
  if (event != nullptr) Destroy{}(event);
  session.drop_user();
  return false;
}

void Event::done() {
  Session& owner = session();
  if (!delivered_) owner.raise_attention(*nexus_, code_);
  Destroy{}(this);
  owner.drop_user();
}

}  // namespace scst
