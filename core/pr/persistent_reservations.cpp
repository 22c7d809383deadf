// SPDX-License-Identifier: GPL-2.0
#include "core/pr/persistent_reservations.hpp"

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "core/pr/pr_format.hpp"
#include "core/state/state_file.hpp"
#include "core/topology/target.hpp"

namespace scst {

std::optional<PortPair> ports_of(const Session& session) {
  const std::optional<TransportId> initiator = TransportId::from_driver(session.transport_id());
  if (!initiator) return {};
  return PortPair{*initiator, session.target_port()};
}

StateFile PersistentReservations::file(const char* suffix) const {
  return path_.empty() ? StateFile("pr", device_.c_name(), suffix) : StateFile::at(path_.c_str(), suffix);
}

int PersistentReservations::read_file(const StateFile& file, PrState& state) const {
  FileContents contents;
  const char* fault = "it cannot be read";
  state = PrState();
  int result = file.load(kMaxPrFileSize, contents);
  if (result == 0) result = decode_pr_state(contents.bytes(), state, fault);
  if (result < 0 && result != -ENOENT && result != -ENOMEM) {
    TextBuffer<128> path;
    file.describe(&path);
    log(OS_LOG_ERROR, "%s: the file of saved reservations %s is unusable: %s (error %d)", device_.c_name(),
        path.c_str(), fault, result);
  }
  return result;
}

int PersistentReservations::load() {
  PrState loaded;
  int result = read_file(file(), loaded);
  if (result == -ENOENT || result == -EBADMSG) {
    // Upstream rewrites its file in place, so after a crash only the copy may be whole.
    const int backup = read_file(file(kBackupSuffix), loaded);
    if (backup == 0) {
      log(OS_LOG_WARNING, "%s: using the previous copy of its saved reservations", device_.c_name());
      result = result == -EBADMSG ? file().set_aside() : 0;
    } else if (backup != -ENOENT) {
      result = backup;
    }
  }
  if (result == -ENOMEM) return result;
  if (result < 0) loaded = PrState();
  const Locked locked(topology_lock());
  unknown_ = result < 0 && result != -ENOENT;
  if (unknown_) {
    log(OS_LOG_ERROR, "%s: not ready until its pr_file_status is told to reload or discard", device_.c_name());
  }
  commit(loaded);
  return 0;
}

int PersistentReservations::write_file(const PrState& state) const {
  const StateFile backup = file(kBackupSuffix);
  // In each case the order is such that a crash never leaves only the stale copy.
  if (!state.persists) {
    const int result = backup.remove();
    return result < 0 ? result : file().remove();
  }
  Vector<uint8_t> bytes;
  const int result = encode_pr_state(state, bytes) ? file().save(bytes) : -ENOMEM;
  return result < 0 ? result : backup.remove();
}

int PersistentReservations::save(const PrState& next) {
  if (!next.persists && !state_.persists) return 0;
  const int result = write_file(next);
  if (result == 0) return 0;
  // The failure may have come after the new file took the old one's place.
  const bool restored = write_file(state_) == 0;
  TextBuffer<128> path;
  file().describe(&path);
  log(OS_LOG_ERROR, "%s: reservations cannot be saved in %s (error %d); the command fails%s", device_.c_name(),
      path.c_str(), result, restored ? "" : ", and the file holds the state before or after it");
  return result;
}

Standing PersistentReservations::standing_of(const Session& session) const {
  if (unknown_) return Standing::kUnknown;
  if (const std::optional<Standing> standing = device_.cluster().standing()) return *standing;
  const std::optional<PortPair> ports = state_.type != PrType::kNone ? ports_of(session) : std::nullopt;
  return state_.standing_of(ports ? &*ports : nullptr);
}

void PersistentReservations::refresh_standings() {
  for (Nexus& nexus : device_.nexuses()) nexus.set_standing(standing_of(nexus.session()));
}

void PersistentReservations::commit(PrState& next, uint64_t sender) {
  state_ = std::move(next);
  for (Nexus& nexus : device_.nexuses()) {
    Session& session = nexus.session();
    nexus.set_standing(standing_of(session));
    const std::optional<PortPair> ports = ports_of(session);
    for (const Registrant& registrant : state_.registrants) {
      if (!ports || !registrant.ports.matches(*ports)) continue;
      if (registrant.attention != 0 && session.id() != sender) session.raise_attention(nexus, registrant.attention);
      // After its standing has changed, so that each command is either refused or marked.
      if (registrant.loses_commands) session.mark_preempted(nexus);
    }
  }
  state_.settle();
}

}  // namespace scst
