// SPDX-License-Identifier: GPL-2.0
// A device's attributes about its persistent reservations.
#include <algorithm>
#include <utility>

#include "core/base/errno.hpp"
#include "core/config/attribute.hpp"
#include "core/pr/persistent_reservations.hpp"
#include "core/pr/pr_format.hpp"
#include "core/state/state_file.hpp"
#include "core/topology/device.hpp"
#include "core/trace/trace.hpp"

namespace scst {

int PersistentReservations::add_files(Node& dir) {
  using Self = PersistentReservations;
  static constexpr scst_attr kAttrs[] = {
      attribute<&Self::show_file_status, &Self::store_file_status>("pr_file_status"),
      attribute<&Self::show_file_name, &Self::store_file_name>("pr_file_name"),
      attribute<&Self::show_state, &Self::store_state>("pr_state"),
      kDebugBuild ? attribute<nullptr, &Self::store_dump>("dump_prs") : scst_attr{},
      {},
  };
  return dir.add_files(kAttrs, this);
}

// The configuration lock keeps it so, and then no command can meet the change.
int PersistentReservations::refuse_if_in_use(scst_text* error) const {
  if (device_.cluster().is_on()) return fail(error, -EPERM, "%s is in cluster_mode", device_.c_name());
  return device_.is_exported() ? fail(error, -EBUSY, "%s is exported; remove its LUNs first", device_.c_name()) : 0;
}

int PersistentReservations::show_file_name(scst_text* out) const {
  const Locked locked(topology_lock());
  file().describe(out);
  return key_if(!path_.empty());
}

// Each save would overwrite or remove what the other device has there.
int PersistentReservations::refuse_if_taken(std::string_view path, scst_text* error) const {
  for (const std::string_view suffix : {kBackupSuffix, StateFile::kNewSuffix, StateFile::kDamagedSuffix}) {
    if (path.ends_with(suffix)) return fail(error, -EINVAL, "pr_file_name may not end in %.*s", SCST_SV(suffix));
  }
  int result = 0;
  const Locked locked(topology_lock());
  topology().devices.for_each([&](Device& other) {
    if (&other == &device_ || other.persistent().path_.view() != path || !other.is_published()) return;
    result = fail(error, -EEXIST, "that is the pr_file_name of %s", other.c_name());
  });
  return result;
}

int PersistentReservations::store_file_name(std::string_view text, scst_text* error) {
  constexpr size_t kLongest = 700;
  text = asks_for_default(text) ? "" : trim(text);
  if (text == path_.view()) return 0;
  if (!text.empty() && (!text.starts_with('/') || text.rfind('/') == 0 || text.ends_with('/') ||
                        text.size() > kLongest || std::any_of(text.begin(), text.end(), is_control))) {
    return fail(error, -EINVAL, "pr_file_name is a path of the form /DIRECTORY/FILE, of at most %zu bytes", kLongest);
  }
  if (const int result = refuse_if_in_use(error); result < 0) return result;
  if (const int result = text.empty() ? 0 : refuse_if_taken(text, error); result < 0) return result;
  String other;
  if (!other.assign(text)) return -ENOMEM;
  const auto swap_paths = [&] {
    const Locked locked(topology_lock());
    std::swap(path_, other);
  };
  swap_paths();
  const int result = load();
  if (result < 0) swap_paths();
  return result;
}

int PersistentReservations::show_state(scst_text* out) const {
  const Locked locked(topology_lock());
  if (unknown_) return show_string(out, "unknown");
  return print_pr_state(state_, out) ? SCST_ATTR_PLAIN : -ENOMEM;
}

int PersistentReservations::store_state(std::string_view text, scst_text* error) {
  PrState next;
  const char* fault = "";
  if (const int result = scan_pr_state(text, next, fault); result < 0) {
    return result == -ENOMEM ? result : fail(error, -EINVAL, "this is no usable pr_state: %s", fault);
  }
  if (const int result = refuse_if_in_use(error); result < 0) return result;
  if (unknown_)
    return fail(error, -EBADMSG, "the saved reservations are unusable; write discard to pr_file_status first");
  if (const int result = save(next); result < 0)
    return fail(error, result, "the state cannot be saved (error %d)", result);
  const Locked locked(topology_lock());
  commit(next);
  return 0;
}

void PersistentReservations::dump() const {
  scst_trace_line(0, 0, "", 0, "%s: reservation type %u, generation %u, APTPL %d, %zu registrants", device_.c_name(),
                  static_cast<unsigned>(state_.type), state_.generation, state_.persists ? 1 : 0,
                  state_.registrants.size());
  for (const Registrant& registrant : state_.registrants) {
    TextBuffer<256> initiator;
    registrant.ports.initiator.describe(&initiator);
    scst_trace_line(0, 0, "", 0, "%s: key 0x%llx%s, port %u, %s", device_.c_name(),
                    static_cast<unsigned long long>(registrant.key), state_.is_holder(registrant) ? " (holder)" : "",
                    registrant.ports.target_port, initiator.c_str());
  }
}

int PersistentReservations::store_dump(std::string_view /*text*/, scst_text* /*error*/) const {
  const Locked locked(topology_lock());
  dump();
  return 0;
}

int PersistentReservations::show_file_status(scst_text* out) const {
  return show_string(out, unknown_ ? "unusable" : "ok");
}

int PersistentReservations::store_file_status(std::string_view text, scst_text* error) {
  text = trim(text);
  if (text == "ok" && !unknown_) return 0;  // as a saved configuration may have it
  if (text != "reload" && text != "discard") return fail(error, -EINVAL, "pr_file_status takes reload or discard");
  if (!unknown_) return fail(error, -EINVAL, "the reservations of %s are in force already", device_.c_name());
  for (const char* const suffix : {"", kBackupSuffix}) {
    const int result = text == "discard" ? file(suffix).set_aside() : 0;
    if (result < 0 && result != -ENOENT) return fail(error, result, "the file cannot be renamed (error %d)", result);
  }
  const int result = load();
  return result == 0 && unknown_ ? fail(error, -EBADMSG, "the file is still unusable; the log says why") : result;
}

}  // namespace scst
