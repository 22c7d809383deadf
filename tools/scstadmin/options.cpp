// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/options.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "tools/scstadmin/failure.hpp"
#include "tools/scstadmin/suggestion.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

enum class Argument : uint8_t { kNone, kOptional, kRequired };
enum class Role : uint8_t { kOperation, kModifier };

struct Option {
  std::string_view name;
  Argument argument;
  Role role = Role::kOperation;
};

using enum Argument;
using enum Role;

constexpr auto kUpstreamOptions = std::to_array<Option>({
    {"config", kOptional},
    {"check_config", kOptional},
    {"write_config", kRequired},
    {"clear_config", kNone},

    {"list_handler", kOptional},
    {"list_device", kOptional},
    {"list_driver", kOptional},
    {"list_target", kOptional},
    {"list_group", kOptional},
    {"list_dgrp", kOptional},
    {"list_tgrp", kOptional},
    {"list_sessions", kNone},

    {"list_scst_attr", kNone},
    {"list_hnd_attr", kRequired},
    {"list_dev_attr", kRequired},
    {"list_drv_attr", kRequired},
    {"list_dgrp_attr", kRequired},
    {"list_tgt_attr", kRequired},
    {"list_grp_attr", kRequired},
    {"list_lun_attr", kRequired},
    {"list_init_attr", kRequired},
    {"list_tgrp_attr", kRequired},
    {"list_ttgt_attr", kRequired},

    {"set_scst_attr", kNone},
    {"set_hnd_attr", kRequired},
    {"set_dev_attr", kRequired},
    {"set_drv_attr", kRequired},
    {"set_dgrp_attr", kRequired},
    {"set_tgt_attr", kRequired},
    {"set_grp_attr", kRequired},
    {"set_lun_attr", kRequired},
    {"set_init_attr", kRequired},
    {"set_tgrp_attr", kRequired},
    {"set_ttgt_attr", kRequired},

    {"add_drv_attr", kRequired},
    {"rem_drv_attr", kRequired},
    {"add_tgt_attr", kRequired},
    {"rem_tgt_attr", kRequired},
    {"open_dev", kRequired},
    {"close_dev", kRequired},
    {"resync_dev", kRequired},
    {"add_target", kRequired},
    {"rem_target", kRequired},
    {"enable_target", kRequired},
    {"disable_target", kRequired},
    {"add_group", kRequired},
    {"rem_group", kRequired},
    {"add_init", kRequired},
    {"rem_init", kRequired},
    {"move_init", kRequired},
    {"clear_inits", kNone},
    {"add_lun", kRequired},
    {"rem_lun", kRequired},
    {"replace_lun", kRequired},
    {"clear_luns", kNone},
    {"add_dgrp", kRequired},
    {"rem_dgrp", kRequired},
    {"add_dgrp_dev", kRequired},
    {"rem_dgrp_dev", kRequired},
    {"add_tgrp", kRequired},
    {"rem_tgrp", kRequired},
    {"add_tgrp_tgt", kRequired},
    {"rem_tgrp_tgt", kRequired},
    {"issue_lip", kOptional},
    {"dumpAttrs", kNone},

    {"handler", kRequired, kModifier},
    {"device", kRequired, kModifier},
    {"driver", kRequired, kModifier},
    {"target", kRequired, kModifier},
    {"group", kRequired, kModifier},
    {"to", kRequired, kModifier},
    {"dev_group", kRequired, kModifier},
    {"tgt_group", kRequired, kModifier},
    {"attributes", kRequired, kModifier},

    {"h", kNone, kModifier},
    {"help", kNone, kModifier},
    {"force", kNone, kModifier},
    {"noprompt", kNone, kModifier},
    {"nonkey", kNone, kModifier},
    {"cont_on_err", kNone, kModifier},
    {"lip", kNone, kModifier},
    {"no_lip", kNone, kModifier},
    {"debug", kNone, kModifier},
});

// These count only where no upstream option begins with what was typed, so "-i" stays -issue_lip.
constexpr auto kAddedOptions = std::to_array<Option>({
    {"plan", kOptional},
    {"export", kRequired},
    {"import_lio", kRequired},
    {"service", kRequired},
    {"tree", kNone},
    {"metrics", kNone},
    {"top", kNone},
    {"doctor", kOptional},

    {"initiator", kRequired, kModifier},
    {"any_initiator", kNone, kModifier},
    {"output", kRequired, kModifier},
    {"delay", kRequired, kModifier},
    {"count", kRequired, kModifier},
    {"json", kNone, kModifier},
    {"socket", kOptional, kModifier},
    {"preserve_cluster_mode", kNone, kModifier},
});

// The option of that name, or else all that begin with it.
std::vector<const Option*> candidates_among(std::span<const Option> options, std::string_view typed) {
  const std::string wanted = to_lower(typed);
  std::vector<const Option*> candidates;
  for (const Option& option : options) {
    const std::string name = to_lower(option.name);
    if (name == wanted) return {&option};
    if (!wanted.empty() && name.starts_with(wanted)) candidates.push_back(&option);
  }
  return candidates;
}

std::vector<const Option*> candidates_for(std::string_view typed) {
  std::vector<const Option*> candidates = candidates_among(kUpstreamOptions, typed);
  return candidates.empty() ? candidates_among(kAddedOptions, typed) : candidates;
}

std::string advice_on_unknown(std::string_view typed) {
  std::vector<std::string> names;
  for (const Option& option : kUpstreamOptions) names.emplace_back(option.name);
  for (const Option& option : kAddedOptions) names.emplace_back(option.name);
  const std::optional<std::string> closest = closest_name(typed, names);
  return closest ? concat("; did you mean '-", *closest, "'?") : "; -h lists the options";
}

const Option& match_option(std::string_view typed) {
  const std::vector<const Option*> candidates = candidates_for(typed);
  if (candidates.size() == 1) return *candidates.front();
  if (candidates.empty()) throw Failure(concat(kProgramName, ": unknown option -", typed, advice_on_unknown(typed)));

  std::string message = concat(kProgramName, ": option -", typed, " is ambiguous:");
  for (const Option* candidate : candidates) message += concat(" -", candidate->name);
  throw Failure(message);
}

bool looks_like_option(std::string_view word) { return word.size() > 1 && (word[0] == '-' || word[0] == '+'); }

std::string_view without_dashes(std::string_view word) { return word.substr(word.starts_with("--") ? 2 : 1); }

// The option's value, from after its "=" or else from the front of `rest`.
std::string take_value(const Option& option, std::optional<std::string_view> attached,
                       std::span<const std::string>& rest) {
  if (option.argument == kNone) {
    if (attached) throw Failure(concat(kProgramName, ": option -", option.name, " takes no value"));
    return "";
  }
  std::string value(attached.value_or(""));
  if (!attached && !rest.empty() && (option.argument == kRequired || !looks_like_option(rest.front()))) {
    value = rest.front();
    rest = rest.subspan(1);
  } else if (value.empty() && option.argument == kRequired) {
    throw Failure(concat(kProgramName, ": option -", option.name, " needs a value"));
  }
  return value;
}

}  // namespace

std::string CommandLine::value(std::string_view option) const {
  const auto found = options.find(option);
  return found == options.end() ? "" : found->second;
}

CommandLine parse_command_line(std::span<const std::string> arguments) {
  CommandLine line;
  while (!arguments.empty()) {
    std::string_view word = arguments.front();
    arguments = arguments.subspan(1);
    if (word == "--") break;
    if (!looks_like_option(word)) {
      line.stray_words.emplace_back(word);
      continue;
    }
    word = without_dashes(word);
    const size_t equals = word.find('=');
    std::optional<std::string_view> attached;
    if (equals != std::string_view::npos) attached = word.substr(equals + 1);

    const Option& option = match_option(word.substr(0, equals));
    if (option.role == kOperation && !line.has(option.name)) line.operations.emplace_back(option.name);
    line.options[std::string(option.name)] = take_value(option, attached, arguments);
  }
  line.stray_words.insert(line.stray_words.end(), arguments.begin(), arguments.end());
  return line;
}

bool asks_for_json(std::span<const std::string> arguments) {
  return std::any_of(arguments.begin(), arguments.end(), [](std::string_view word) {
    if (!looks_like_option(word)) return false;
    const std::vector<const Option*> candidates = candidates_for(without_dashes(word.substr(0, word.find('='))));
    return candidates.size() == 1 && candidates.front()->name == "json";
  });
}

}  // namespace scstadmin
