// SPDX-License-Identifier: GPL-2.0
// How a record comes into force on this server.
#include <utility>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "core/cluster/member.hpp"
#include "core/cluster/victims.hpp"
#include "core/task/command.hpp"
#include "core/topology/device.hpp"

namespace scst::cluster {

void Member::adopt(const Posting& posting, Replica::Origin origin) {
  UnitRecord record;
  int result = 0;
  insist("allocate a record", [&] {
    record = UnitRecord();
    result = record.decode(posting.bytes);
    return result != -ENOMEM;
  });
  if (origin == Replica::Origin::kJoin) record.forget_news();
  const bool preempts = record.persistent.aborts_commands();

  Ref<Device> device;
  uint64_t sender = 0;
  {
    const Locked locked(lock_);
    if (understands_.exchange(result == 0) != (result == 0)) {
      if (result < 0) log(OS_LOG_ERROR, "another server shares reservations in a later format; upgrade this one");
      const Locked topology(topology_lock());
      contact_changed();
    }
    if (result < 0) return;
    reserver_ = record.reserver;
    if (device_ == nullptr) return;
    // One that has no reference left has no commands either.
    if ((preempts || record.reset_sense != 0) && device_->try_get()) device = Ref<Device>::adopt(device_);
    if (device && record.reset_sense != 0) device->hold();
    sender = origin == Replica::Origin::kHere ? sender_ : 0;
    save(record, posting.rank.version, origin);
    put_in_force(record, origin);
  }
  if (!device) return;
  if (preempts) Victims{*device, false, sender}.abort();
  if (record.reset_sense == 0) return;
  reset(*device, record.reset_sense, origin);
  device->release_hold();
}

// The version is saved when APTPL ends too, so that a server that was down cannot bring its old file back.
void Member::save(const UnitRecord& record, uint64_t version, Replica::Origin origin) {
  PersistentReservations& reservations = device_->persistent();
  const bool is_news = std::exchange(adopted_version_, version) != version || origin == Replica::Origin::kJoin;
  if (!is_news || (!record.persistent.persists && !reservations.state().persists)) return;
  int result = reservations.write_file(record.persistent);
  if (result == 0) result = save_version(device_->c_name(), version);
  if (result == 0) return;
  log(OS_LOG_ERROR, "%s: the cluster's reservations are in force, but cannot be saved here (error %d)",
      device_->c_name(), result);
  if (origin == Replica::Origin::kHere && proposal_ != nullptr && proposal_->stage_ == Proposal::Stage::kSpreading) {
    proposal_->cmd_.fail(SCST_SENSE_INTERNAL_FAILURE);
  }
}

void Member::put_in_force(UnitRecord& record, Replica::Origin origin) {
  {
    const Locked locked(topology_lock());
    device_->persistent().commit(record.persistent, origin == Replica::Origin::kHere ? sender_ : 0);
  }
  if (record.reserver != id_) device_->reservation().follow_cluster(record.reserver != 0);
  if (record.capacity != 0 && origin == Replica::Origin::kElsewhere && ops_.resized != nullptr) {
    ops_.resized(device_, record.capacity);
  }
}

// Here task management has done the aborts. But it may have given up waiting, so initiators are told in any case.
void Member::reset(Device& device, uint32_t sense, Replica::Origin origin) const {
  if (origin == Replica::Origin::kElsewhere) {
    Victims{device, true, 0}.abort();
    if (ops_.reset != nullptr) ops_.reset(&device);
  }
  device.reset(sense);
}

}  // namespace scst::cluster
