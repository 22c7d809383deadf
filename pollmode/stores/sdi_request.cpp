// SPDX-License-Identifier: GPL-2.0
#include "pollmode/stores/sdi_request.hpp"

#include "handlers/vdisk/sbc/blocking_io.hpp"
#include "pollmode/stores/sdi_disk.hpp"

namespace scst::pollmode {
namespace {

void copy_list(SgCursor to, SgCursor from, size_t length) { sbc::copy_bytes(to, from, length); }
SgCursor cursor_of(std::span<scatterlist> list) { return {list.data(), static_cast<int>(list.size())}; }

}  // namespace

SdiRequest* SdiRequest::create(SdiDisk& disk, uint64_t lba, uint32_t length, bool is_write) {
  void* memory = SdiDisk::request_pool().take();
  if (memory == nullptr) memory = os_alloc(sizeof(SdiRequest), OS_ATOMIC);
  if (memory == nullptr) return nullptr;
  auto* const made = ::new (memory) SdiRequest(disk, is_write);
  made->lba = lba;
  made->nblocks = disk.disk().blocks_in(length);
  made->len = length;
  return made;
}

int SdiRequest::begin_write(SdiDisk& disk, uint64_t lba, uint32_t length, SdiRequest*& begun) {
  begun = create(disk, lba, length, true);
  if (begun == nullptr) return -ENOMEM;
  sdi_disk_t& store = disk.store();
  const int error = store.ops->write_begin != nullptr ? as_errno(store.ops->write_begin(&store, begun)) : 0;
  if (error != 0) std::exchange(begun, nullptr)->destroy();
  return error;
}

void SdiRequest::belong_to(scst_cmd* cmd) {
  owner_ = cmd;
  scst_cmd_set_dh_priv(cmd, this);
  if (!list_.empty()) scst_cmd_set_data_buf(cmd, list_.data(), static_cast<int>(list_.size()));
}

void SdiRequest::start_read(sbc::Request& request) {
  request_ = &request;
  disk_.store().ops->read_async(&disk_.store(), this);
}

void SdiRequest::start_write(sbc::Request& request) {
  request_ = &request;
  fua = request.fua;
  if (list_.empty()) {
    if (!show_list(*this, pieces_, request.sg, request.sg_count)) return complete(-ENOMEM);
  } else if (owner_ == nullptr) {
    copy_list(cursor_of(list_), {request.sg, request.sg_count}, len);
  }
  disk_.store().ops->write_async(&disk_.store(), this);
}

int SdiRequest::lend(std::span<const iovec> lent) {
  size_t total = 0;
  for (const iovec& piece : lent) total += std::min<size_t>(piece.iov_len, size_t{len} + 1);
  if (sgl != 0 || total != len) return -EINVAL;
  const std::span<iovec> pieces = pieces_.make(lent.size());
  const std::span<scatterlist> entries = lent_entries_.make(lent.size());
  if (pieces.empty() || entries.empty()) return -ENOMEM;
  for (size_t i = 0; i < lent.size(); ++i) {
    pieces[i] = lent[i];
    entries[i] = {nullptr, bytes_of(lent[i]).data(), static_cast<unsigned>(lent[i].iov_len), i + 1 == lent.size()};
  }
  list_ = entries;
  set_data(*this, pieces);
  return 0;
}

int SdiRequest::prepare() {
  if (is_write_ || sgl != 0 || vector_ != nullptr) return -EINVAL;
  scatterlist* list = request_->sg;
  int count = request_->sg_count;
  if (owner_ != nullptr) {
    list = sgv_pool_alloc(disk_.disk().buffer_pool(), len, os_gfp(OS_ATOMIC), 0, &count, &vector_, disk_.memory_limit(),
                          nullptr);
    if (list == nullptr) return -ENOMEM;
    list_ = {list, static_cast<size_t>(count)};
  }
  return show_list(*this, pieces_, list, count) ? 0 : -ENOMEM;
}

void SdiRequest::complete(int error) {
  sbc::Request& request = *request_;
  if (error == 0 && sgl == 0) error = -EIO;  // a read that has brought no data
  if (error == 0 && !is_write_ && !list_.empty()) {
    owner_ != nullptr ? belong_to(owner_) : copy_list({request.sg, request.sg_count}, cursor_of(list_), len);
  }
  if (owner_ == nullptr) end();
  request.done(request, error);
}

void SdiRequest::end() {
  sdi_disk_t& store = disk_.store();
  if (const auto last = is_write_ ? store.ops->write_end : store.ops->read_end) last(&store, this);
  destroy();
}

void SdiRequest::destroy() {
  sgv_pool_free(vector_, disk_.memory_limit());
  this->~SdiRequest();
  SdiDisk::request_pool().owns(this) ? SdiDisk::request_pool().give_back(this) : os_free(this);
}

}  // namespace scst::pollmode

using scst::pollmode::SdiRequest;

int sctgt_buffer_lend(sctgt_cmd_t* cmd, const iovec* iov, unsigned count) {
  return cmd->port == nullptr ? static_cast<SdiRequest*>(cmd)->lend({iov, count}) : -EINVAL;
}

int sctgt_buffer_prepare(sctgt_cmd_t* cmd) {
  return cmd->port == nullptr ? static_cast<SdiRequest*>(cmd)->prepare() : -EINVAL;
}

int sdi_cmd_complete(sctgt_cmd_t* cmd, int error) {
  if (cmd->port != nullptr) return -EINVAL;
  static_cast<SdiRequest*>(cmd)->complete(scst::pollmode::as_errno(error));
  return 0;
}
