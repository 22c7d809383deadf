// SPDX-License-Identifier: GPL-2.0
// A session's LUN table and unit attentions.
#include <algorithm>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "core/config/attribute.hpp"
#include "core/copy/copy_manager.hpp"
#include "core/topology/event.hpp"
#include "core/topology/group.hpp"
#include "core/topology/lun_handle.hpp"
#include "core/topology/session.hpp"
#include "core/topology/target.hpp"

namespace scst {
namespace {

int show_lun_commands(void* owner, const scst_attr* /*attr*/, scst_text* out) {
  const Nexus& nexus = *static_cast<Nexus*>(owner);
  return show_number(out, nexus.session().commands_at(nexus));
}

// No LUN has a thread of its own.
constexpr scst_attr kLunAttrs[] = {
    {"active_commands", 0444, show_lun_commands, nullptr, 0},
    {"thread_pid", 0444, [](void*, const scst_attr*, scst_text* out) { return show_string(out, ""); }, nullptr, 0},
    {"thread_index", 0444, [](void*, const scst_attr*, scst_text* out) { return show_number(out, 0); }, nullptr, 0},
    {},
};

}  // namespace

int Session::follow(Group* group) {
  const bool is_first = group_ == nullptr;
  settle_statistics();
  if (group != nullptr) {
    const Locked locked(lock_);
    group_caps_ = group->caps();
  }
  if (group != group_) dir_->remove_link("luns");
  int failure = group != group_ && group != nullptr ? dir_->add_link("luns", group->luns_dir()) : 0;
  group_ = group;
  black_hole_ = group != nullptr ? group->black_hole() : BlackHole::kNone;

  bool changed = false;
  // Both tables are walked side by side.
  unsigned own = nexuses_.next(0);
  unsigned wanted = group != nullptr ? group->luns().next(0) : nexuses_.kEnd;
  for (unsigned lun = std::min(own, wanted); lun != nexuses_.kEnd; lun = std::min(own, wanted)) {
    const Mapping* const mapping = lun == wanted ? group->luns().find(lun) : nullptr;
    if (lun == own) own = nexuses_.next(lun + 1);
    if (lun == wanted) wanted = group->luns().next(lun + 1);
    if (mapping != nullptr && already_serves(*mapping)) continue;
    Ref<Nexus> nexus;
    // The old LUN goes even if this fails: the initiator has lost its right to it.
    const int result = mapping != nullptr ? prepare_nexus(*mapping, nexus) : 0;
    if (result < 0) log(OS_LOG_ERROR, "%s could not be given LUN %u: error %d", initiator_name(), lun, result);
    if (failure == 0) failure = result;
    if (nexus) raise_attention(*nexus, SCST_SENSE_POWER_ON_OR_RESET);
    set_nexus(lun, std::move(nexus));
    changed = true;
  }
  if (group != nullptr) {
    const Locked locked(lock_);
    changed |= std::exchange(address_method_, group->address_method()) != group->address_method();
  }
  if (changed && !is_first) {
    announce_luns_changed();
    tell_driver_of_luns();
  }
  return failure;
}

bool Session::already_serves(const Mapping& mapping) {
  const Locked locked(lock_);
  const Nexus* const nexus = nexuses_.find(mapping.lun());
  return nexus != nullptr && nexus->serves(mapping);
}

int Session::prepare_nexus(const Mapping& mapping, Ref<Nexus>& nexus) {
  return nexuses_.reserve(mapping.lun()) ? Nexus::create(*this, mapping, nexus) : -ENOMEM;
}

// Without memory, the LUN serves all the same.
void Session::show_lun(unsigned lun, Nexus* nexus) {
  if (copy_manager().owns(*target_)) return;  // it has one for every disk, and nobody looks
  TextBuffer<12> name;
  append(&name, "lun%u", lun);
  dir_->remove_plain_dir(name.view());
  Ref<Node> lun_dir;
  if (nexus == nullptr || dir_->add_dir(name.view(), lun_dir) < 0) return;
  if (lun_dir->add_files(kLunAttrs, nexus) < 0) dir_->remove_plain_dir(name.view());
}

void Session::set_nexus(unsigned lun, Ref<Nexus> nexus) {
  show_lun(lun, nexus.get());
  const bool is_first = nexus && lun_count_++ == 0;
  {
    const Locked locked(lock_);
    if (nexus) {
      nexus->unmapped_ = false;
      nexus->serial_ = ++nexuses_made_;
    }
    if (Nexus* const old = nexuses_.exchange(lun, nexus.release())) {
      --lun_count_;
      old->unmapped_ = true;
      old->left_with_session_ = unregistered_;
      old->put();
    }
  }
  if (is_first && joined_ && !unregistered_) target_->tell_of_first_lun(*this);
  tell_driver_of_luns();
}

void Session::tell_driver_of_luns() {
  if (driver_.luns_changed != nullptr && joined_ && !unregistered_) driver_.luns_changed(this);
}

bool Session::describe_lun(unsigned from, scst_lun_info& info) {
  const Locked locked(lock_);
  const Nexus* const nexus = from <= SCST_MAX_LUN ? nexuses_.find(nexuses_.next(from)) : nullptr;
  if (nexus == nullptr) return false;
  info = {nexus->lun(), {}, nexus->serial_, nexus->device().watch().is_stuck()};
  const WireLun address = pack_lun(nexus->lun(), address_method_);
  std::copy(address.begin(), address.end(), info.address);
  return true;
}

int Session::register_handle(Nexus& nexus, void* value) {
  Owned<LunHandle> handle = try_make<LunHandle>(OS_ATOMIC, nexus.device(), value);
  const Locked locked(lock_);
  if (nexus.handle_ != nullptr) return -EALREADY;
  nexus.handle_ = handle.release();
  return nexus.handle_ != nullptr ? 0 : -ENOMEM;
}

void* Session::handle_of(const Nexus& nexus) {
  const Locked locked(lock_);
  return nexus.handle_ != nullptr ? nexus.handle_->value() : nullptr;
}

bool Session::withdraw_handle(Nexus& nexus, scst_handle_end why) {
  const Locked locked(lock_);
  LunHandle* const handle = std::exchange(nexus.handle_, nullptr);
  if (handle != nullptr) handle->withdraw(why);
  return handle != nullptr;
}

Ref<Nexus> Session::find_nexus(unsigned lun) {
  const Locked locked(lock_);
  return Ref(nexuses_.find(lun));
}

Ref<Nexus> Session::first_nexus_from(unsigned lun) {
  const Locked locked(lock_);
  return Ref(nexuses_.find(nexuses_.next(lun)));
}

void Session::raise_attention(Nexus& nexus, uint32_t sense) {
  const Locked locked(lock_);
  if (sense == SCST_SENSE_REPORTED_LUNS_CHANGED) {
    luns_changed_ = true;
  } else {
    nexus.attentions_.raise(sense);
    nexus.has_attention_ = true;
  }
}

uint32_t Session::take_attention(Nexus& nexus, bool only_reset) {
  const Locked locked(lock_);
  if (only_reset && !nexus.attentions_.has_reset()) return SCST_SENSE_NONE;
  if (nexus.attentions_.empty())
    return luns_changed_.exchange(false) ? SCST_SENSE_REPORTED_LUNS_CHANGED : SCST_SENSE_NONE;
  const uint32_t sense = nexus.attentions_.take();
  nexus.has_attention_ = !nexus.attentions_.empty();
  return sense;
}

void Session::announce(Nexus& nexus, uint32_t sense) {
  AddressMethod method{};
  {
    const Locked locked(lock_);
    method = address_method_;
  }
  if (!Event::send(nexus, pack_lun(nexus.lun(), method), sense)) raise_attention(nexus, sense);
}

void Session::announce_luns_changed() {
  // An event needs a LUN to come from.
  const Ref<Nexus> nexus = driver_.report_aen != nullptr ? first_nexus_from(0) : Ref<Nexus>();
  if (nexus) return announce(*nexus, SCST_SENSE_REPORTED_LUNS_CHANGED);
  const Locked locked(lock_);
  luns_changed_ = true;
}

}  // namespace scst
