// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/monitor/exposition.hpp"

#include "tools/scstadmin/monitor/unicode.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

// Exact, which a double would not be.
std::string as_seconds(uint64_t ns) {
  constexpr uint64_t kNsPerSecond = 1'000'000'000;
  std::string fraction = std::to_string(kNsPerSecond + ns % kNsPerSecond).substr(1);
  fraction.erase(fraction.find_last_not_of('0') + 1);
  return concat(std::to_string(ns / kNsPerSecond), fraction.empty() ? "" : ".", fraction);
}

}  // namespace

LabelText::LabelText(const Labels& labels) {
  for (const auto& [name, value] : labels) *this = with(name, value);
}

LabelText LabelText::with(std::string_view name, std::string_view value) const {
  LabelText longer;
  longer.text_ = concat(text_, text_.empty() ? "" : ",", name, "=\"");
  for (const char letter : as_unicode(value)) {
    if (letter == '"' || letter == '\\') longer.text_ += '\\';
    longer.text_ += letter;
  }
  longer.text_ += '"';
  return longer;
}

Family::Family(std::string name, std::string_view type, std::string_view help)
    : name_(std::move(name)), heading_(concat("# HELP ", name_, " ", help, "\n# TYPE ", name_, " ", type, "\n")) {}

void Family::add_sample(std::string_view suffix, const LabelText& labels, uint64_t value, bool in_ns) {
  std::string series = labels.text().empty() ? std::string(suffix) : concat(suffix, "{", labels.text(), "}");
  if (const auto found = by_series_.find(series); found != by_series_.end()) {
    found->second->value += value;
    return;
  }
  Sample& sample = samples_.emplace_back(Sample{std::move(series), value, in_ns});
  by_series_.emplace(sample.series, &sample);
}

void Family::add_histogram(const LabelText& labels, std::span<const uint64_t> buckets, uint64_t first_bound_ns,
                           uint64_t total_ns) {
  uint64_t count = 0;
  for (size_t index = 0; index < buckets.size(); ++index) {
    count += buckets[index];
    const bool is_last = index + 1 == buckets.size();
    add_sample("_bucket", labels.with("le", is_last ? "+Inf" : as_seconds(first_bound_ns << index)), count, false);
  }
  add_sample("_sum", labels, total_ns, true);
  add_sample("_count", labels, count, false);
}

void Family::print(std::string& out) const {
  if (!samples_.empty()) out += heading_;
  for (const Sample& sample : samples_) {
    out +=
        concat(name_, sample.series, " ", sample.in_ns ? as_seconds(sample.value) : std::to_string(sample.value), "\n");
  }
}

std::string Exposition::text() const {
  std::string out;
  for (const Family& family : families_) family.print(out);
  return out;
}

}  // namespace scstadmin
