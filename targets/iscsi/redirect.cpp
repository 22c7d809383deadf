// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/redirect.hpp"

#include "core/base/errno.hpp"

namespace scst::iscsi {

int Redirect::parse(std::string_view text, std::optional<Redirect>& parsed, scst_text* error) {
  parsed.reset();
  if (trim(text).empty() || asks_for_default(text)) return 0;
  std::string_view rest = text;
  const std::optional<Address> portal = parse_portal(take_word(rest));
  const bool permanent = equal_ignoring_case(trim(rest), "perm");
  if (!portal || is_wildcard(*portal) || (!permanent && !equal_ignoring_case(trim(rest), "temp"))) {
    return fail(error, -EINVAL, "redirect must be IPV4[:PORT] or [IPV6][:PORT], then temp or perm, not \"%.*s\"",
                SCST_SV(text));
  }
  parsed = Redirect{*portal, permanent};
  return 0;
}

void Redirect::show(scst_text* out) const {
  append(out, "%s %s", PortalText(portal).c_str(), permanent ? "perm" : "temp");
}

}  // namespace scst::iscsi
