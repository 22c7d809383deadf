// SPDX-License-Identifier: GPL-2.0
// What a session has done, by direction. The session locks.
#pragma once

#include <scst/scst_config.h>
#include <scst/scst_const.h>

#include <array>
#include <cstdint>

namespace scst {

class IoCounters {
 public:
  enum Kind : uint8_t { kCommands, kKibibytes, kUnaligned, kKinds };
  static constexpr unsigned long id_of(scst_data_direction direction, Kind kind) {
    return static_cast<unsigned>(direction) * kKinds + kind;
  }
  static constexpr size_t kCount = (SCST_DATA_NONE + 1) * kKinds;

  void count(scst_data_direction direction, unsigned bytes, bool unaligned) {
    ++values_[id_of(direction, kCommands)];
    values_[id_of(direction, kKibibytes)] += bytes;
    values_[id_of(direction, kUnaligned)] += unaligned ? 1 : 0;
  }
  uint64_t value(unsigned long id) const { return id % kKinds == kKibibytes ? values_[id] >> 10 : values_[id]; }
  void reset(unsigned long id) { values_[id] = 0; }

  // The files of a session or a target: copies of `model`, with their names and ids.
  static constexpr auto attributes(scst_attr model) {
    const auto file = [&](const char* name, scst_data_direction direction, Kind kind) {
      return scst_attr{name, model.mode, model.show, model.store, id_of(direction, kind)};
    };
    return std::array{
        file("read_cmd_count", SCST_DATA_READ, kCommands),
        file("read_io_count_kb", SCST_DATA_READ, kKibibytes),
        file("read_unaligned_cmd_count", SCST_DATA_READ, kUnaligned),
        file("write_cmd_count", SCST_DATA_WRITE, kCommands),
        file("write_io_count_kb", SCST_DATA_WRITE, kKibibytes),
        file("write_unaligned_cmd_count", SCST_DATA_WRITE, kUnaligned),
        file("bidi_cmd_count", SCST_DATA_BIDI, kCommands),
        file("bidi_io_count_kb", SCST_DATA_BIDI, kKibibytes),
        file("bidi_unaligned_cmd_count", SCST_DATA_BIDI, kUnaligned),
        file("none_cmd_count", SCST_DATA_NONE, kCommands),
        file("unknown_cmd_count", SCST_DATA_UNKNOWN, kCommands),
        scst_attr{},
    };
  }

 private:
  std::array<uint64_t, kCount> values_{};
};

}  // namespace scst
