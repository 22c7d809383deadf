// SPDX-License-Identifier: GPL-2.0
// A group's LUNs. A change reaches the sessions that are logged in, and pauses none of their other LUNs.
#include <algorithm>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "core/config/attribute.hpp"
#include "core/copy/copy_manager.hpp"
#include "core/topology/device.hpp"
#include "core/topology/group.hpp"
#include "core/topology/nexus.hpp"
#include "core/topology/session.hpp"
#include "core/topology/target.hpp"

namespace scst {
namespace {

constexpr const char* kLunParameters = "read_only";

int parse_lun(MgmtLine& line, unsigned& lun, scst_text* error) {
  std::string_view word;
  uint64_t number = 0;
  int result = line.word("a LUN", word);
  if (result == 0) result = parse_setting("a LUN", word, 0, SCST_MAX_LUN, number, error);
  lun = number;
  return result;
}

}  // namespace

Group::~Group() {
  procfs::group_leaves(*this);
  dir_.remove();
  luns_dir_.remove();
  unmap_all();
  if (caps_) caps_->close();
}

Node& Group::dir() const { return dir_.get() != nullptr ? *dir_ : target_.dir(); }

int Group::publish_in(Node& dir) {
  static constexpr scst_attr kLunsAttrs[] = {attribute<&Group::show_luns_help, &Group::store_luns>("mgmt"), {}};
  const int result = luns_dir_.create(dir, "luns", kLunsAttrs, this);
  return result < 0 ? result : create_files(dir);
}

int Group::show_luns_help(scst_text* out) const {
  append(out,
         "Write one of:\n  add DEVICE LUN [PARAMETER=VALUE;]...\n  replace DEVICE LUN [PARAMETER=VALUE;]...\n"
         "  replace_no_ua DEVICE LUN [PARAMETER=VALUE;]...\n  del LUN\n  clear\n");
  show_list(out, "parameters", kLunParameters);
  return SCST_ATTR_PLAIN;
}

int Group::store_luns(std::string_view text, scst_text* error) {
  MgmtLine line(text, error);
  if (line.is("add")) return parse_and_map(line, Change::kAdd, error);
  if (line.is("replace")) return parse_and_map(line, Change::kReplace, error);
  if (line.is("replace_no_ua")) return parse_and_map(line, Change::kReplaceQuietly, error);
  if (line.is("clear")) {
    const int result = line.end();
    if (result == 0) unmap_all();
    return result;
  }
  if (!line.is("del")) return line.unknown_verb();
  unsigned lun = 0;
  int result = parse_lun(line, lun, error);
  if (result == 0) result = line.end();
  if (result == 0 && luns_.find(lun) == nullptr) result = fail(error, -EINVAL, "there is no LUN %u", lun);
  if (result == 0) unmap(lun);
  return result;
}

int Group::parse_and_map(MgmtLine& line, Change change, scst_text* error) {
  std::string_view name;
  unsigned lun = 0;
  Params params;
  uint64_t read_only = 0;
  int result = line.word("a device name", name);
  if (result == 0) result = parse_lun(line, lun, error);
  if (result == 0) result = line.params(kLunParameters, params);
  if (result == 0) result = parse_setting("read_only", params.take("read_only").value_or("0"), 0, 1, read_only, error);
  if (result < 0) return result;

  Device* const device = Device::find(name);
  if (device == nullptr) return fail(error, -EINVAL, "there is no device \"%.*s\"", SCST_SV(name));
  if (read_only != 0 && copy_manager().owns(target_)) return fail(error, -EINVAL, "copy_manager has no read-only LUNs");
  return map(*device, lun, read_only != 0, change, error);
}

int Group::map_anywhere(Device& device) {
  while (luns_.find(first_gap_) != nullptr) ++first_gap_;
  return first_gap_ <= SCST_MAX_LUN ? map(device, first_gap_, false, Change::kAdd, nullptr) : -ENOSPC;
}

int Group::map(Device& device, unsigned lun, bool read_only, Change change, scst_text* error) {
  Mapping* const old = luns_.find(lun);
  if (old != nullptr && change == Change::kAdd) {
    return fail(error, -EEXIST, "LUN %u already holds %s", lun, old->device().c_name());
  }
  Owned<Mapping> mapping = try_make<Mapping>(OS_MAY_SLEEP, *this, lun, device, read_only);
  if (!mapping || !luns_.reserve(lun)) return -ENOMEM;

  // The two directories have one name. Sessions see nothing until install().
  if (old != nullptr) old->unpublish();
  int result = mapping->publish(*luns_dir_);
  if (result == 0) result = install(*mapping, old != nullptr ? change : Change::kAdd, error);
  if (result == 0) {
    static_cast<void>(mapping.release());  // luns_ owns it
    mapping.reset(old);
    procfs::group_changed(*this);
    return 0;
  }
  mapping.reset();
  if (old != nullptr && old->publish(*luns_dir_) < 0) {
    log(OS_LOG_ERROR, "no memory to keep LUN %u of %s after a failed replace; it is unmapped", lun, target_.c_name());
    unmap(lun);
  }
  return result;
}

// Every session gets the LUN, or none does.
int Group::install(Mapping& mapping, Change change, scst_text* error) {
  const Locked locked(topology_lock());
  Vector<Ref<Nexus>> prepared;
  for (Session& session : target_.sessions()) {
    if (session.group() != this) continue;
    session.settle_statistics();  // the new LUN's account starts empty
    if (session.already_serves(mapping)) continue;
    Ref<Nexus> nexus;
    int result = session.prepare_nexus(mapping, nexus);
    if (result == 0 && !prepared.push_back(std::move(nexus))) result = -ENOMEM;
    if (result < 0) {
      return fail(error, result, "%s could not be attached to the session of %s", mapping.device().c_name(),
                  session.initiator_name());
    }
  }
  luns_.exchange(mapping.lun(), &mapping);
  for (const Ref<Nexus>& nexus : prepared) {
    Session& session = nexus->session();
    if (change == Change::kAdd) session.raise_attention(*nexus, SCST_SENSE_POWER_ON_OR_RESET);
    if (change == Change::kReplace) session.raise_attention(*nexus, SCST_SENSE_INQUIRY_DATA_CHANGED);
    session.set_nexus(mapping.lun(), nexus);
    if (change == Change::kAdd) session.announce_luns_changed();
  }
  return 0;
}

void Group::unmap(unsigned lun) {
  Owned<Mapping> mapping;  // goes after the lock
  const Locked locked(topology_lock());
  mapping.reset(luns_.exchange(lun, nullptr));
  first_gap_ = std::min(first_gap_, lun);
  for (Session& session : target_.sessions()) {
    if (session.group() != this) continue;
    session.set_nexus(lun, {});
    session.announce_luns_changed();
  }
}

void Group::unmap_all() {
  for (unsigned lun = luns_.next(0); lun != luns_.kEnd; lun = luns_.next(lun)) unmap(lun);
}

}  // namespace scst
