// SPDX-License-Identifier: GPL-2.0
#include "pollmode/ports/translation.hpp"

#include <scst/scst_handler.h>

#include <algorithm>
#include <string>

#include "core/base/text.hpp"
#include "pollmode/control/local_tree.hpp"
#include "pollmode/runtime/error.hpp"

namespace scst::pollmode {
namespace {

// SPC-4 7.6.4
constexpr uint8_t kFibreChannel = 0;
constexpr uint8_t kIscsi = 5;
constexpr size_t kShortestId = 24;

std::optional<uint64_t> parse_wwn(std::string_view name) {
  std::string digits(name);
  std::erase(digits, ':');
  return digits.size() <= 16 ? parse_digits(digits, 16) : std::nullopt;
}

std::span<uint8_t> make_id(size_t length, uint8_t protocol, uint8_t** transport_id) {
  *transport_id = static_cast<uint8_t*>(os_alloc_for_peer(length));
  if (*transport_id == nullptr) return {};
  **transport_id = protocol;
  return {*transport_id, length};
}

}  // namespace

int start_function(scst_session* session, sctgt_tmc_t code, unsigned lun, uint64_t tag, void* owner) {
  static_assert(int{SCTGT_TMC_ABORT_TASK} == SCST_ABORT_TASK && int{SCTGT_TMC_TARGET_RESET} == SCST_TARGET_RESET);
  if (static_cast<unsigned>(code) > SCTGT_TMC_TARGET_RESET) return -EINVAL;
  if (code == SCTGT_TMC_ABORT_TASK) return scst_rx_mgmt_fn_tag(session, code, tag, 1, owner);
  const WireLun address = wire_lun(lun);
  return scst_rx_mgmt_fn_lun(session, code, address.data(), address.size(), 1, owner);
}

int result_of(const scst_mgmt_cmd* function) {
  if (scst_mgmt_cmd_dropped(function)) return SCTGT_TMR_DROPPED;
  switch (scst_mgmt_cmd_get_status(function)) {
    case SCST_MGMT_STATUS_SUCCESS:
      return SCTGT_TMR_COMPLETE;
    case SCST_MGMT_STATUS_TASK_NOT_EXIST:
      return SCTGT_TMR_NO_TASK;
    case SCST_MGMT_STATUS_LUN_NOT_EXIST:
      return SCTGT_TMR_NO_LUN;
    case SCST_MGMT_STATUS_FN_NOT_SUPPORTED:
      return SCTGT_TMR_NOT_SUPPORTED;
    default:
      return SCTGT_TMR_FAILED;
  }
}

// iSCSI's is the only form that holds a name.
int identify_by_name(scst_session* session, uint8_t** transport_id) {
  constexpr size_t kHeaderSize = 4;
  if (session == nullptr) return kIscsi;
  const std::string_view name = scst_sess_get_initiator_name(session);
  const std::span<uint8_t> id =
      make_id(std::max(kShortestId, kHeaderSize + name.size() / 4 * 4 + 4), kIscsi, transport_id);
  if (id.empty()) return -ENOMEM;
  store_be(id, 2, 2, id.size() - kHeaderSize);
  std::replace_copy(name.begin(), name.end(), &id[kHeaderSize], ',', ';');  // a comma would begin an ISID
  return 0;
}

int identify_by_wwn(scst_session* session, uint8_t** transport_id) {
  if (session == nullptr) return kFibreChannel;
  const std::span<uint8_t> id = make_id(kShortestId, kFibreChannel, transport_id);
  store_be(id, 8, 8, parse_wwn(scst_sess_get_initiator_name(session)).value_or(0));
  return id.empty() ? -ENOMEM : 0;
}

bool is_wwn(std::string_view name) { return parse_wwn(name).has_value(); }

scst_tgt* add_driver_and_target(scst_tgt_template& driver, void* owner) {
  const std::string name = driver.name;
  driver.hardware_targets = true;
  driver.xmit_response_atomic = driver.rdy_to_xfer_atomic = true;
  driver.detect = [](scst_tgt_template* /*driver*/) { return 0; };
  driver.release = [](scst_tgt* /*target*/) { return 0; };
  require_success(scst_register_target_template(&driver), "cannot add the driver " + name);
  try {
    scst_tgt* target = nullptr;
    require_success(scst_register_named_target(&driver, driver.name, owner, &target, nullptr), "cannot add " + name);
    if (driver.enable_target != nullptr) write_tree("targets/" + name + "/" + name + "/enabled", "1");
    return target;
  } catch (...) {
    scst_unregister_target_template(&driver);
    throw;
  }
}

}  // namespace scst::pollmode
