// SPDX-License-Identifier: GPL-2.0
// Prometheus's text format, version 0.0.4.
#pragma once

#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <unordered_map>

#include "tools/scstadmin/monitor/accounts.hpp"

namespace scstadmin {

// Label pairs as they stand between the braces.
class LabelText {
 public:
  LabelText() = default;
  explicit LabelText(const Labels& labels);

  [[nodiscard]] LabelText with(std::string_view name, std::string_view value) const;
  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  std::string text_;
};

// The samples of one metric. Those with the same labels, which two unprintable names can give, are added up.
class Family {
 public:
  Family(std::string name, std::string_view type, std::string_view help);

  void add(const LabelText& labels, uint64_t value) { add_sample("", labels, value, false); }
  void add_seconds(const LabelText& labels, uint64_t ns) { add_sample("", labels, ns, true); }
  // The buckets are not cumulative. Each bound is twice the one before, and the last bucket has none.
  void add_histogram(const LabelText& labels, std::span<const uint64_t> buckets, uint64_t first_bound_ns,
                     uint64_t total_ns);
  // Nothing, if it has no sample.
  void print(std::string& out) const;

 private:
  struct Sample {
    std::string series;  // what follows the family's name
    uint64_t value;
    bool in_ns;
  };

  void add_sample(std::string_view suffix, const LabelText& labels, uint64_t value, bool in_ns);

  std::string name_;
  std::string heading_;
  std::deque<Sample> samples_;
  std::unordered_map<std::string_view, Sample*> by_series_;
};

class Exposition {
 public:
  // The results stay valid.
  Family& counter(std::string name, std::string_view help) {
    return families_.emplace_back(std::move(name), "counter", help);
  }
  Family& gauge(std::string name, std::string_view help) {
    return families_.emplace_back(std::move(name), "gauge", help);
  }
  Family& histogram(std::string name, std::string_view help) {
    return families_.emplace_back(std::move(name), "histogram", help);
  }

  [[nodiscard]] std::string text() const;

 private:
  std::deque<Family> families_;
};

}  // namespace scstadmin
