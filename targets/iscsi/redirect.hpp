// SPDX-License-Identifier: GPL-2.0
// Another portal, to which a target sends those who log in (RFC 7143 11.13.5).
#pragma once

#include <optional>
#include <string_view>

#include "targets/iscsi/address.hpp"

namespace scst::iscsi {

struct Redirect {
  // From "ADDRESS[:PORT] temp" or "ADDRESS[:PORT] perm"; an empty text gives none. Returns 0, or -EINVAL and a reason.
  [[nodiscard]] static int parse(std::string_view text, std::optional<Redirect>& parsed, scst_text* error);
  void show(scst_text* out) const;

  Address portal;
  bool permanent;
};

}  // namespace scst::iscsi
