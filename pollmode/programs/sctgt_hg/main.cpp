// SPDX-License-Identifier: GPL-2.0
// sctgt_hg, sctgt_lun and ramdisk_adm: one program, which goes by the name that it is called by. Host groups are the
// core's global groups, which the modules show in /proc/scsi_tgt.
#include <algorithm>
#include <array>
#include <cstdio>

#include "pollmode/programs/arguments.hpp"
#include "tools/scstadmin/socket_tree.hpp"
#include "tools/scstadmin/text.hpp"

namespace {

using scst::pollmode::Arguments;
using scst::pollmode::UsageError;
using scstadmin::concat;
using scstadmin::Failure;

constexpr const char* kRamdisks = "handlers/ramdisk";

class Administrator {
 public:
  explicit Administrator(const Arguments& arguments)
      : arguments_(arguments), daemon_(arguments.has("socket") ? arguments.required("socket") : "") {}

  void manage_groups() {
    const std::string action = action_among({"add", "del", "list"});
    if (action == "list") return list("names");
    if (arguments_.has("host")) return change(group_file("names"), concat(action, " ", word("host")));
    change("scsi_tgt", concat(action, "_group ", word("hg")));
  }

  void manage_luns() {
    const std::string action = action_among({"attach", "detach", "list"});
    if (action == "list") return list("devices");
    const std::string lun = std::to_string(number("lun"));
    if (action == "attach") {
      const std::string command =
          concat("add ", word("dev"), " ", lun, arguments_.has("read-only") ? " READ_ONLY" : "");
      return change(group_file("devices"), command);
    }
    const std::string file = group_file("devices");
    for (const scstadmin::Fields& row : rows_of(file)) {
      if (row.at(1) == lun) return change(file, concat("del ", arguments_.has("dev") ? word("dev") : row[0], " ", lun));
    }
    throw Failure(concat("the host group has no LUN ", lun));
  }

  void manage_ramdisks() {
    const std::string action = action_among({"add", "del", "list"});
    if (action == "list") return list_ramdisks();
    std::string command = concat(action, "_device ", word("name"));
    if (action == "add") {
      const uint64_t block_size = arguments_.has("block-size") ? number("block-size") : 512;
      command += concat(" blocksize=", std::to_string(block_size), "; size=", std::to_string(bytes(block_size)));
    }
    ask({"write", concat(kRamdisks, "/mgmt"), command});
  }

 private:
  std::string action_among(const std::array<std::string, 3>& actions) const {
    const auto is_given = [&](const std::string& action) { return arguments_.has(action); };
    if (std::ranges::count_if(actions, is_given) == 1) return *std::ranges::find_if(actions, is_given);
    throw UsageError(concat("give one of --", actions[0], ", --", actions[1], " and --", actions[2]));
  }

  // It becomes one word of a command.
  const std::string& word(const std::string& option) const {
    const std::string& text = arguments_.required(option);
    if (text.empty() || std::ranges::any_of(text, [](uint8_t letter) { return letter <= ' ' || letter == '/'; })) {
      throw UsageError(concat("--", option, " needs a name without a blank, slash or control character"));
    }
    return text;
  }

  static std::optional<uint64_t> decimal(const std::string& text) {
    const bool is_number =
        !text.empty() && text.size() < 19 && text.find_first_not_of("0123456789") == std::string::npos;
    return is_number ? std::optional(std::stoull(text)) : std::nullopt;
  }

  uint64_t number(const std::string& option) const {
    if (const std::optional<uint64_t> value = decimal(arguments_.required(option))) return *value;
    throw UsageError(concat("--", option, " needs a number, not '", arguments_.required(option), "'"));
  }

  uint64_t bytes(uint64_t block_size) const {
    const std::string text = scstadmin::to_lower(arguments_.required("sectors"));
    const size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
    const std::string unit = text.substr(digits);
    uint64_t scale = unit.empty() ? block_size : 0;
    for (size_t power = 1; const std::string prefix : {"k", "m", "g", "t"}) {
      if (unit == prefix || unit == prefix + "b" || unit == prefix + "ib") scale = uint64_t{1} << 10 * power;
      ++power;
    }
    uint64_t product = 0;
    if (__builtin_mul_overflow(decimal(text.substr(0, digits)).value_or(0), scale, &product) || product == 0) {
      throw UsageError("--sectors needs a count of blocks, or a size such as 128MB");
    }
    return product;
  }

  scstadmin::Fields ask(const scstadmin::Fields& request) {
    scstadmin::SocketTree::Reply reply = daemon_.ask(request);
    if (reply.error_number != 0) throw Failure(reply.fields.front());
    return std::move(reply.fields);
  }

  void change(const std::string& file, const std::string& command) { ask({"proc-write", file, command}); }

  std::string group_file(const std::string& file) {
    const std::string group = arguments_.has("hg") ? word("hg") : ask({"last-group"}).at(0);
    if (group.empty()) throw Failure("there is no group that was added last; name one with --hg");
    const scstadmin::Fields groups = ask({"groups"});
    if (std::ranges::count(groups, group) == 0) throw Failure(concat("there is no host group ", group));
    return concat("groups/", group, "/", file);
  }

  // The words of each line, but for the heading that the list of devices has.
  std::vector<scstadmin::Fields> rows_of(const std::string& file) {
    std::vector<scstadmin::Fields> rows;
    for (const std::string& line : scstadmin::split(ask({"proc-read", file}).at(0), "\n")) {
      rows.push_back(scstadmin::split(line, " "));
    }
    if (file.ends_with("/devices") && !rows.empty()) rows.erase(rows.begin());
    return rows;
  }

  void list(const std::string& file) {
    if (arguments_.has("hg")) group_file(file);
    for (const std::string& group : arguments_.has("hg") ? scstadmin::Fields{word("hg")} : ask({"groups"})) {
      const std::vector<scstadmin::Fields> rows = rows_of(concat("groups/", group, "/", file));
      if (rows.empty() && (file == "devices" || group == "Default" || group.starts_with("Default_"))) continue;
      if (rows.empty()) std::puts(group.c_str());
      for (const scstadmin::Fields& row : rows) {
        const std::string rest =
            row.size() > 1 ? concat(row[1], " ", row[0], row.size() > 2 ? " read-only" : "") : row[0];
        std::puts(concat(group, " ", rest).c_str());
      }
    }
  }

  void list_ramdisks() {
    for (const scstadmin::Entry& entry : daemon_.list(kRamdisks).value_or(std::vector<scstadmin::Entry>())) {
      const auto value = [&](const char* file) {
        const std::string text = daemon_.read(concat(kRamdisks, "/", entry.name, "/", file)).value_or("");
        return std::string(scstadmin::first_line(text));
      };
      if (entry.kind != scstadmin::Entry::Kind::kLink) continue;
      std::puts(concat(entry.name, " ", value("size"), " ", value("blocksize")).c_str());
    }
  }

  const Arguments& arguments_;
  scstadmin::SocketTree daemon_;
};

struct Personality {
  std::string_view name;
  std::vector<option> options;
  void (Administrator::*run)();
  const char* usage;
};

std::array<Personality, 3> personalities() {
  return {{
      {"sctgt_hg",
       {{"add"}, {"del"}, {"hg", 1}, {"host", 1}},
       &Administrator::manage_groups,
       "Usage: sctgt_hg --add | --del --hg GROUP\n"
       "       sctgt_hg --add | --del [--hg GROUP] --host NAME\n"
       "       sctgt_hg --list [--hg GROUP]\n"
       "Without --hg, a change is to the group that was added last.\n"},
      {"sctgt_lun",
       {{"attach"}, {"detach"}, {"hg", 1}, {"lun", 1}, {"dev", 1}, {"read-only"}},
       &Administrator::manage_luns,
       "Usage: sctgt_lun --attach [--hg GROUP] --lun NUMBER --dev DEVICE [--read-only]\n"
       "       sctgt_lun --detach [--hg GROUP] --lun NUMBER\n"
       "       sctgt_lun --list [--hg GROUP]\n"
       "Without --hg, a change is to the group that was added last.\n"},
      {"ramdisk_adm",
       {{"add"}, {"del"}, {"name", 1}, {"sectors", 1}, {"block-size", 1}},
       &Administrator::manage_ramdisks,
       "Usage: ramdisk_adm --add --name NAME --sectors COUNT|SIZE [--block-size BYTES]\n"
       "       ramdisk_adm --del --name NAME\n"
       "       ramdisk_adm --list\n"
       "A SIZE ends in KB, MB, GB or TB, which are powers of 1024.\n"},
  }};
}

}  // namespace

int main(int argc, char** argv) try {
  for (Personality& command : personalities()) {
    if (command.name != program_invocation_short_name) continue;
    command.options.insert(command.options.end(), {{"list"}, {"socket", 1}, {"help", 0, nullptr, 'h'}});
    const Arguments arguments(argc, argv, command.options);
    if (arguments.has("help")) {
      std::printf("%s--socket PATH, or $%s, names the socket of scst-polld.\n", command.usage,
                  scstadmin::kSocketVariable);
    } else {
      (Administrator(arguments).*command.run)();
    }
    return 0;
  }
  throw Failure("call this program sctgt_hg, sctgt_lun or ramdisk_adm");
} catch (const std::exception& error) {
  const bool is_usage = dynamic_cast<const UsageError*>(&error) != nullptr;
  std::fprintf(stderr, "%s: %s%s\n", program_invocation_short_name, error.what(), is_usage ? "; see --help" : "");
  return is_usage ? 2 : 1;
}
