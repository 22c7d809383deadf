// SPDX-License-Identifier: GPL-2.0
// loop_reads MASK STATE-DIRECTORY HANDLER COUNT CORES...: 4K reads of one LUN through the loop port, at depth 32 on
// each core. For each number of CORES in turn, each of that many does COUNT reads; prints their reads a second.
#include <scst/poll/loop.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <future>
#include <string>
#include <utility>

namespace {

using Clock = std::chrono::steady_clock;

constexpr unsigned kDepth = 32;
constexpr unsigned kLength = 4096;

void require(bool condition, const char* complaint) {
  if (condition) return;
  std::fprintf(stderr, "loop_reads: %s\n", complaint);
  std::_Exit(1);
}

class alignas(kLength) Reader {
 public:
  explicit Reader(unsigned core) {
    require(sctgt_loop_open(core, core, &loop_) == 0, sctgt_last_error());
    for (unsigned i = 0; i < kDepth; ++i) {
      requests_[i] = {
          .xdir = SCTGT_XDIR_READ,
          .cdb = {0x28, 0, 0, 0, 0, static_cast<uint8_t>(8 * i), 0, 0, kLength / 512},
          .data = buffers_[i].data(),
          .len = kLength,
          .done = [](sctgt_loop_request_t* ended) { static_cast<Reader*>(ended->cookie)->note_end(*ended); },
          .cookie = this};
    }
  }
  ~Reader() { sctgt_loop_close(loop_); }

  std::future<double> start(uint64_t count) {
    left_ = count_ = count;
    failures_ = 0;
    rate_ = {};
    std::future<double> rate = rate_.get_future();
    for (auto& buffer : buffers_) buffer.fill(0xff);
    began_ = Clock::now();
    for (sctgt_loop_request_t& request : requests_)
      require(sctgt_loop_submit(loop_, &request) == 0, "a read is refused");
    return rate;
  }

  bool has_read_zeros() const { return failures_ == 0 && buffers_ == decltype(buffers_){}; }

 private:
  void note_end(sctgt_loop_request_t& request) {
    if (request.scsi_status != 0 || request.residual != 0) ++failures_;
    if (--left_ >= kDepth) return require(sctgt_loop_submit(loop_, &request) == 0, "a read is refused");
    if (left_ == 0)
      std::exchange(rate_, {}).set_value(count_ / std::chrono::duration<double>(Clock::now() - began_).count());
  }

  std::array<std::array<uint8_t, kLength>, kDepth> buffers_;
  std::array<sctgt_loop_request_t, kDepth> requests_;
  sctgt_loop_t* loop_ = nullptr;
  uint64_t count_ = 0;
  uint64_t left_ = 0;
  uint64_t failures_ = 0;
  Clock::time_point began_;
  std::promise<double> rate_;
};

void measure(std::deque<Reader>& readers, uint64_t count, unsigned cores) {
  require(cores <= readers.size() && count >= kDepth, "too many cores, or too few reads");
  std::deque<std::future<double>> rates;
  for (unsigned core = 0; core < cores; ++core) rates.push_back(readers[core].start(count));
  for (std::future<double>& rate : rates) std::printf("%.0f ", rate.get());
  for (unsigned core = 0; core < cores; ++core) require(readers[core].has_read_zeros(), "a read has failed");
  std::puts("");
}

}  // namespace

int main(int argc, char** argv) {
  require(argc >= 6, "usage: loop_reads MASK STATE-DIRECTORY HANDLER COUNT CORES...");
  const sctgt_options_t options{.core_mask = argv[1], .state_dir = argv[2], .spin_us = 1};
  require(sctgt_start(&options) == 0, sctgt_last_error());
  {
    std::deque<Reader> readers;
    for (unsigned core = 0; core < sctgt_core_count(); ++core) readers.emplace_back(core);
    require(sctgt_set((std::string("handlers/") + argv[3] + "/mgmt").c_str(), "add_device disk size_mb=64") == 0 &&
                sctgt_set("targets/loop/loop/luns/mgmt", "add disk 0") == 0,
            sctgt_last_error());
    for (Reader& reader : readers) reader.start(4 * kDepth).wait();  // takes the unit attentions
    for (int i = 5; i < argc; ++i) measure(readers, std::stoull(argv[4]), std::stoul(argv[i]));
  }
  return sctgt_stop();
}
