// SPDX-License-Identifier: GPL-2.0
#include "core/copy/copy_results.hpp"

namespace scst {
namespace {

using Status = CopyResult::Status;

constexpr uint32_t kOperationInProgress = 0x050016;
constexpr uint32_t kInsufficientResources = 0x055503;

}  // namespace

CopyResult* CopyResults::find(uint16_t lun, uint8_t list_id) {
  for (CopyResult& slot : slots_) {
    if (slot.status != Status::kUnused && slot.lun == lun && slot.list_id == list_id) return &slot;
  }
  return nullptr;
}

uint32_t CopyResults::begin(const CopyResult& result) {
  const Locked locked(lock_);
  CopyResult* slot = find(result.lun, result.list_id);
  if (slot != nullptr && slot->status == Status::kRunning) return kOperationInProgress;
  // In turn, so that the result to be overwritten is an old one.
  for (size_t tried = 0; slot == nullptr && tried < kSlots; ++tried) {
    CopyResult& candidate = slots_[next_++ % kSlots];
    if (candidate.status != Status::kRunning) slot = &candidate;
  }
  if (slot == nullptr) return kInsufficientResources;
  *slot = result;
  return 0;
}

void CopyResults::update(const CopyResult& result) {
  const Locked locked(lock_);
  *find(result.lun, result.list_id) = result;  // a running copy keeps its slot
}

std::optional<CopyResult> CopyResults::read(uint16_t lun, uint8_t list_id) {
  const Locked locked(lock_);
  CopyResult* const slot = find(lun, list_id);
  if (slot == nullptr) return {};
  const CopyResult result = *slot;
  if (result.status != Status::kRunning) slot->status = Status::kUnused;
  return result;
}

}  // namespace scst
