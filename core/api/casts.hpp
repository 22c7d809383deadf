// SPDX-License-Identifier: GPL-2.0
// From the C API's opaque types, which are empty bases, to the objects behind them.
#pragma once

#include "core/config/node.hpp"
#include "core/task/command.hpp"
#include "core/task/mgmt_command.hpp"
#include "core/task/stream.hpp"
#include "core/topology/device.hpp"
#include "core/topology/event.hpp"
#include "core/topology/nexus.hpp"
#include "core/topology/session.hpp"
#include "core/topology/target.hpp"

namespace scst {

template <typename Object, typename Handle>
Object& behind(const Handle* handle) {
  return static_cast<Object&>(const_cast<Handle&>(*handle));
}

inline Command& of(const scst_cmd* cmd) { return behind<Command>(cmd); }
inline Device& of(const scst_device* device) { return behind<Device>(device); }
inline Event& of(const scst_aen* event) { return behind<Event>(event); }
inline MgmtCommand& of(const scst_mgmt_cmd* function) { return behind<MgmtCommand>(function); }
inline Nexus& of(const scst_tgt_dev* nexus) { return behind<Nexus>(nexus); }
inline Node& of(const scst_dir* dir) { return behind<Node>(dir); }
inline Session& of(const scst_session* session) { return behind<Session>(session); }
inline StreamBuffer& of(const scst_data_buf* buffer) { return behind<StreamBuffer>(buffer); }
inline Target& of(const scst_tgt* target) { return behind<Target>(target); }

constexpr os_alloc_mode mode_of(bool atomic) { return atomic ? OS_ATOMIC : OS_MAY_SLEEP; }

}  // namespace scst
