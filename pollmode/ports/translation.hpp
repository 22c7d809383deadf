// SPDX-License-Identifier: GPL-2.0
// What the loop port and other ports share: from the library's vocabulary to the core's, and back.
#pragma once

#include <scst/poll/port.h>
#include <scst/scst_target.h>

#include <string_view>

#include "core/scsi/lun.hpp"

namespace scst::pollmode {

constexpr bool is_valid(sctgt_qt_t type, sctgt_xdir_t direction) {
  return static_cast<unsigned>(type) <= SCTGT_QT_HEAD_OF_QUEUE && static_cast<unsigned>(direction) <= SCTGT_XDIR_WRITE;
}

// A number that is too high finds no device.
constexpr WireLun wire_lun(unsigned lun) {
  return lun <= SCST_MAX_LUN ? pack_lun(lun, AddressMethod::kPeripheral) : pack_lun(1, AddressMethod::kExtended);
}

inline void describe_command(scst_cmd* cmd, uint64_t tag, sctgt_qt_t type, sctgt_xdir_t direction, unsigned length) {
  static_assert(SCST_CMD_QUEUE_SIMPLE + int{SCTGT_QT_HEAD_OF_QUEUE} == SCST_CMD_QUEUE_HEAD_OF_QUEUE);
  static constexpr std::array kDirections{SCST_DATA_NONE, SCST_DATA_READ, SCST_DATA_WRITE};
  scst_cmd_set_tag(cmd, tag);
  scst_cmd_set_queue_type(cmd, static_cast<scst_cmd_queue_type>(SCST_CMD_QUEUE_SIMPLE + int{type}));
  scst_cmd_set_expected(cmd, kDirections[direction], length);
}

// These two are for the driver's task_mgmt_fn_done(), which gets `owner` as the function's private data.
[[nodiscard]] int start_function(scst_session* session, sctgt_tmc_t code, unsigned lun, uint64_t tag, void* owner);
int result_of(const scst_mgmt_cmd* function);

// For get_initiator_port_transport_id(), which persistent reservations need.
int identify_by_name(scst_session* session, uint8_t** transport_id);
int identify_by_wwn(scst_session* session, uint8_t** transport_id);
bool is_wwn(std::string_view name);

// A driver with one target of the same name, which is enabled. Throws.
scst_tgt* add_driver_and_target(scst_tgt_template& driver, void* owner);

}  // namespace scst::pollmode
