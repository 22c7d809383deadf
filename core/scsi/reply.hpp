// SPDX-License-Identifier: GPL-2.0
// Builds the Data-In of a command that the core answers: a header, and a list of any length after it.
#pragma once

#include <array>
#include <span>

#include "core/base/sg_cursor.hpp"
#include "core/task/command.hpp"

namespace scst {

template <size_t Size>
using Record = std::array<uint8_t, Size>;

class ListReply {
 public:
  ListReply(Command& cmd, size_t header_size) : cmd_(cmd), cursor_(cmd.data()) { cursor_.skip(header_size); }

  // What does not fit the allocation length is still counted.
  void add(std::span<const uint8_t> bytes) {
    cursor_.write(bytes);
    length_ += bytes.size();
  }
  size_t length() const { return length_; }
  void finish(std::span<const uint8_t> header) {
    cmd_.data().write(header);
    cmd_.set_response_length(header.size() + length_);
  }

 private:
  Command& cmd_;
  SgCursor cursor_;
  size_t length_ = 0;
};

}  // namespace scst
