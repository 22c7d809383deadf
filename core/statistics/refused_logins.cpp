// SPDX-License-Identifier: GPL-2.0
#include "core/statistics/refused_logins.hpp"

#include <algorithm>

#include "core/config/attribute.hpp"

namespace scst {
namespace {

constexpr std::array kCauseNames{"unknown_target", "not_allowed", "authentication",
                                 "unavailable",    "resources",   "protocol"};

void append_field(scst_text* out, const char* key, const char* value) {
  append(out, "%s ", key);
  append_printable(out, std::string_view(value != nullptr ? value : "").substr(0, SCST_MAX_EXTERNAL_NAME));
  append(out, "\n");
}

}  // namespace

struct RefusedLogins::Entry : Link<> {
  using Text = TextBuffer<size_t{3} * (SCST_MAX_EXTERNAL_NAME + 32)>;

  explicit Entry(Mutex& lock) : lock(lock) {}

  int show(scst_text* out) {
    const Locked locked(lock);
    append(out, "%s%scount %llu\nseconds_ago %llu", who.c_str(), why.c_str(), static_cast<unsigned long long>(count),
           static_cast<unsigned long long>((os_now_ms() - last_ms) / 1000));
    return SCST_ATTR_PLAIN;
  }

  Mutex& lock;
  String who;  // the lines that tell one entry from another
  String why;  // of the latest
  uint64_t count = 0;
  uint64_t last_ms = 0;
};

RefusedLogins::~RefusedLogins() {
  dir_.remove();
  while (Entry* const entry = entries_.pop_front()) Destroy{}(entry);
}

int RefusedLogins::publish(Node& root) {
  static constexpr scst_attr kAttrs[] = {attribute<&RefusedLogins::show_totals>("totals"), {}};
  return dir_.create(root, "refused_logins", kAttrs, this);
}

// Files are never removed here, since their readers wait for the lock.
RefusedLogins::Entry* RefusedLogins::take_entry() {
  static constexpr scst_attr kFile = attribute<&Entry::show>("");
  const size_t kept = entries_.count();
  if (kept == kMostKept) return entries_.pop_front();
  Owned<Entry> entry = try_make<Entry>(OS_MAY_SLEEP, lock_);
  TextBuffer<12> name;
  append(&name, "%zu", kept);
  return entry && dir_->add_file(name.view(), kFile, entry.get()) == 0 ? entry.release() : nullptr;
}

void RefusedLogins::note(const scst_refused_login& login) {
  static_assert(kCauseNames.size() == kCauses);
  const unsigned cause = std::min<unsigned>(login.cause, SCST_REFUSED_PROTOCOL);
  const Locked locked(lock_);
  ++totals_[cause];

  const auto text = try_make<Entry::Text>(OS_MAY_SLEEP);
  if (!text) return;
  append_field(text.get(), "driver", login.driver);
  append_field(text.get(), "target", login.target);
  append_field(text.get(), "initiator", login.initiator);
  append_field(text.get(), "cause", kCauseNames[cause]);
  String who;
  if (!who.assign(text->view())) return;
  text->length = 0;
  append_field(text.get(), "address", login.address);
  append_field(text.get(), "reason", login.reason);
  String why;
  if (!why.assign(text->view())) return;

  Entry* entry = entries_.front();
  while (entry != nullptr && entry->who.view() != who.view()) entry = entries_.after(*entry);
  if (entry != nullptr) {
    entries_.remove(*entry);
  } else {
    entry = take_entry();
    if (entry == nullptr) return;
    entry->who = std::move(who);
    entry->count = 0;
  }
  entry->why = std::move(why);
  ++entry->count;
  entry->last_ms = os_now_ms();
  entries_.push_back(*entry);
}

int RefusedLogins::show_totals(scst_text* out) {
  const Locked locked(lock_);
  for (unsigned cause = 0; cause < kCauses; ++cause) {
    append(out, "%s%s %llu", cause != 0 ? "\n" : "", kCauseNames[cause],
           static_cast<unsigned long long>(totals_[cause]));
  }
  return SCST_ATTR_PLAIN;
}

}  // namespace scst
