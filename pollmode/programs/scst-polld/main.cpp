// SPDX-License-Identifier: GPL-2.0
#include <scst/poll/runtime.h>
#include <scst/scst_const.h>
#include <sys/resource.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <thread>

#include "pollmode/programs/arguments.hpp"
#include "tools/scstadmin/export_request.hpp"
#include "tools/scstadmin/socket_link.hpp"
#include "tools/scstadmin/text.hpp"

namespace {

using scst::pollmode::Arguments;
using scst::pollmode::UsageError;

constexpr const char* kUsage = R"(Usage: scst-polld [OPTION...]
A SCSI target on polling cores. It stays in the foreground until SIGTERM or SIGINT.

  -c, --cores MASK        The CPUs to poll on, in hexadecimal (the last CPU).
  --config FILE           Apply this scst.conf.
  --target IQN            Without a file: the name of the one iSCSI target.
  --portal ADDRESS:PORT   Where to listen, unless the file has a listen_portal (port 3260 of all addresses).
  --state-dir DIRECTORY   For reservations (~/.local/state/scst-polld; for root, /var/lib/scst-polld).
  --socket PATH           For scstadmin, sctgt_hg, sctgt_lun and ramdisk_adm (control, in the state directory).
  --memory MIB            For data buffers (256).
  --spin MICROSECONDS     How long an idle core polls before it sleeps (1000), or "forever".
  -h, --help, --version
)";

unsigned number_from(const Arguments& arguments, const std::string& name) {
  if (!arguments.has(name)) return 0;
  const std::string& text = arguments.required(name);
  if (name == "spin" && text == "forever") return SCTGT_SPIN_FOREVER;
  const uint64_t number = scstadmin::parse_number(text).value_or(0);
  if (number == 0 || number >= UINT32_MAX)
    throw UsageError("--" + name + " needs a number above 0, not '" + text + "'");
  return number;
}

void require(int result) {
  if (result < 0) throw scstadmin::Failure(sctgt_last_error());
}

// The same after a restart, and another for a second daemon on the host.
std::string default_target_name(const std::string& state_dir) {
  uint32_t hash = 2166136261;  // FNV-1a
  for (const char letter : std::filesystem::canonical(state_dir).string()) {
    hash = (hash ^ static_cast<uint8_t>(letter)) * 16777619;
  }
  std::array<char, 9> digits{};
  std::snprintf(digits.data(), digits.size(), "%08x", hash);
  return scstadmin::new_target_name("polld", digits.data());
}

void add_bare_target(const std::string& name) {
  if (name.find_first_of(" \t\n/") != std::string::npos) throw UsageError("an iSCSI name has no blank or slash");
  require(sctgt_set("targets/iscsi/mgmt", ("add_target " + name).c_str()));
  require(sctgt_set(("targets/iscsi/" + name + "/enabled").c_str(), "1"));
  require(sctgt_set("targets/iscsi/enabled", "1"));
  std::fprintf(stderr, "scst-polld: the target is %s\n", name.c_str());
}

// Each connection and each store takes a descriptor.
void allow_all_descriptors() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

struct RunningTarget {
  explicit RunningTarget(const sctgt_options_t& options) { require(sctgt_start(&options)); }
  ~RunningTarget() { sctgt_stop(); }
};

void serve(const Arguments& arguments) {
  if (arguments.has("config") && arguments.has("target")) throw UsageError("--target and --config exclude each other");
  if (arguments.has("config") && arguments.required("config").empty()) throw UsageError("--config needs a value");
  sigset_t endings;
  sigemptyset(&endings);
  for (const int ending : {SIGTERM, SIGINT}) sigaddset(&endings, ending);
  sigprocmask(SIG_BLOCK, &endings, nullptr);
  for (const int harmless : {SIGPIPE, SIGXFSZ}) std::signal(harmless, SIG_IGN);
  allow_all_descriptors();

  const std::string state_dir =
      arguments.has("state-dir") ? arguments.required("state-dir") : scstadmin::default_state_directory();
  const RunningTarget target({arguments.find("cores"), state_dir.c_str(), arguments.find("portal"),
                              number_from(arguments, "memory"), number_from(arguments, "spin")});
  if (arguments.has("config")) {
    require(sctgt_configure(arguments.find("config")));
  } else {
    add_bare_target(arguments.has("target") ? arguments.required("target") : default_target_name(state_dir));
  }
  require(sctgt_open_control(arguments.find("socket")));
  std::fputs("scst-polld: ready\n", stderr);
  int received = 0;
  sigwait(&endings, &received);
  // The end waits for the stores. If one hangs, a second signal ends the process at once.
  sigprocmask(SIG_UNBLOCK, &endings, nullptr);
}

}  // namespace

int main(int argc, char** argv) try {
  const Arguments arguments(argc, argv,
                            {{"cores", 1, nullptr, 'c'},
                             {"config", 1},
                             {"target", 1},
                             {"portal", 1},
                             {"state-dir", 1},
                             {"socket", 1},
                             {"memory", 1},
                             {"spin", 1},
                             {"version"},
                             {"help", 0, nullptr, 'h'}});
  if (arguments.has("help") || arguments.has("version")) {
    std::fputs(arguments.has("help") ? kUsage : "scst-polld " SCST_VERSION_STRING "\n", stdout);
    return 0;
  }
  serve(arguments);
  return 0;
} catch (const std::exception& error) {
  const bool is_usage = dynamic_cast<const UsageError*>(&error) != nullptr;
  std::fprintf(stderr, "scst-polld: %s%s\n", error.what(), is_usage ? "; see --help" : "");
  return is_usage ? 2 : 1;
}
