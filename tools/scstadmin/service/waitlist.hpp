// SPDX-License-Identifier: GPL-2.0
// The devices that are not there when the service starts, and the targets that are held offline for them. Initiators
// retry at an offline target, whereas a LUN that is missing or not ready fails their I/O.
#pragma once

#include "tools/scstadmin/configuration.hpp"
#include "tools/scstadmin/host.hpp"
#include "tools/scstadmin/live_state.hpp"

namespace scstadmin {

class Waitlist {
 public:
  // `held` has the paths of the targets that an earlier list took offline. No other is ever put online.
  Waitlist(Configuration wanted, const LiveState& live, const Names& held, bool waits_for_stores, Host& host);

  // What can be applied at once, the holding of targets included.
  [[nodiscard]] const Configuration& present() const { return present_; }

  [[nodiscard]] bool empty() const { return awaited_.empty(); }
  [[nodiscard]] Names held() const;
  // A line for each device and each target.
  [[nodiscard]] std::string report() const;

  // The devices that need no more waiting.
  [[nodiscard]] Names arrivals(bool waits_for_stores, ControlTree& tree, Host& host) const;

  [[nodiscard]] bool needs_attaching(const std::string& device) const;
  // What the file says of the device and nothing else, so that what the operator has changed since stays. Nothing if
  // it has gone again.
  [[nodiscard]] std::optional<Configuration> attachment(const std::string& device, const LiveState& live) const;

  // Gives the paths of the targets that waited for no other.
  Names strike_off(const Names& devices);

 private:
  struct Latecomer {
    enum Kind : uint8_t {
      kOfDaemon,
      kOfHost,
      kStore,   // The device exists, and the kernel opens the store by itself.
      kMedium,  // The drive exists and is empty, which holds no target.
    };

    Kind kind;
    std::string path{};

    [[nodiscard]] bool is_absent() const { return kind == kOfDaemon || kind == kOfHost; }
  };

  void find_latecomers(const LiveState& live, bool waits_for_stores, Host& host);
  void consider_holding(const std::string& path, const LiveDriver* driver, const std::string& name, bool was_held,
                        Target& target);

  Configuration wanted_;
  Configuration present_;
  std::map<std::string, Latecomer> awaited_;
  std::map<std::string, Names> holds_;  // For each target's path, the devices that it waits for.
};

}  // namespace scstadmin
