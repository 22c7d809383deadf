// SPDX-License-Identifier: GPL-2.0
// One read or write, as an sdi store sees it.
//
// That of a plain READ or WRITE belongs to the command: lent memory becomes the command's buffer, and the request ends
// when the command is freed. Any other has a buffer already, copies to or from what is lent, and ends as it completes.
#pragma once

#include <scst/poll/sdi.h>
#include <scst/scst_sgv.h>

#include "core/os/posix/host.hpp"
#include "handlers/vdisk/sbc/store.hpp"
#include "pollmode/runtime/cmd_data.hpp"

namespace scst::pollmode {

class SdiDisk;

// To the disk a positive answer would mean something else.
constexpr int as_errno(int error) { return error > 0 ? -error : error; }

class SdiRequest : public sctgt_cmd {
 public:
  // Null without memory.
  static SdiRequest* create(SdiDisk& disk, uint64_t lba, uint32_t length, bool is_write);
  [[nodiscard]] static int begin_write(SdiDisk& disk, uint64_t lba, uint32_t length, SdiRequest*& begun);
  void belong_to(scst_cmd* cmd);
  // These two lead to request.done().
  void start_read(sbc::Request& request);
  void start_write(sbc::Request& request);
  void end();

  // The store's calls
  int lend(std::span<const iovec> lent);
  int prepare();
  void complete(int error);

 private:
  SdiRequest(SdiDisk& disk, bool is_write) : sctgt_cmd{}, disk_(disk), is_write_(is_write) {}
  void destroy();

  SdiDisk& disk_;
  const bool is_write_;
  scst_cmd* owner_ = nullptr;
  sbc::Request* request_ = nullptr;
  std::span<scatterlist> list_;  // what is lent, or taken from the cache
  sgv_pool_obj* vector_ = nullptr;
  SmallArray<iovec> pieces_;
  SmallArray<scatterlist> lent_entries_;
};

}  // namespace scst::pollmode
