// SPDX-License-Identifier: GPL-2.0
// The terminal, while a live view has it.
#pragma once

#include <termios.h>

#include <optional>
#include <string>
#include <vector>

#include "tools/scstadmin/host.hpp"

namespace scstadmin {

class Screen {
 public:
  struct Size {
    size_t columns;
    size_t rows;
    bool operator==(const Size&) const = default;
  };

  // Its end gives the terminal back as it was, so the caller holds signals off meanwhile.
  explicit Screen(Host& host);
  ~Screen();
  Screen(const Screen&) = delete;
  Screen& operator=(const Screen&) = delete;

  static Size size();
  void draw(const std::vector<std::string>& lines);
  // Zero if none comes in that time.
  char read_key(int within_ms);

 private:
  Host& host_;
  std::optional<termios> saved_;  // if the input is a terminal too
};

}  // namespace scstadmin
