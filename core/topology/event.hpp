// SPDX-License-Identifier: GPL-2.0
// A unit attention that a transport delivers without waiting for a command.
#pragma once

#include <cstdint>

#include "core/base/ref.hpp"
#include "core/scsi/lun.hpp"
#include "core/scsi/sense.hpp"
#include "core/topology/nexus.hpp"

struct scst_aen {};

namespace scst {

class Event : public scst_aen, Pinned {
 public:
  // False if the transport did not take it. Sleeps.
  [[nodiscard]] static bool send(Nexus& nexus, const WireLun& lun, uint32_t sense);
  Event(Nexus& nexus, const WireLun& lun, uint32_t sense) : nexus_(&nexus), lun_(lun), code_(sense), sense_(sense) {}

  Session& session() const { return nexus_->session(); }
  const WireLun& lun() const { return lun_; }
  const SenseData& sense() const { return sense_; }
  void set_delivered(bool delivered) { delivered_ = delivered; }
  // Frees it, in any context.
  void done();

 private:
  const Ref<Nexus> nexus_;
  const WireLun lun_;
  const uint32_t code_;
  const SenseData sense_;
  bool delivered_ = true;
};

}  // namespace scst
