// SPDX-License-Identifier: GPL-2.0
#include <sys/random.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <mutex>
#include <span>
#include <string>
#include <utility>

#include "core/os/posix/host.hpp"

namespace {

constexpr auto kCrc32cTable = [] {
  constexpr uint32_t kReflectedPolynomial = 0x82f63b78;
  std::array<uint32_t, 256> table{};
  for (uint32_t byte = 0; byte < table.size(); ++byte) {
    uint32_t crc = byte;
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ (crc & 1) * kReflectedPolynomial;
    table[byte] = crc;
  }
  return table;
}();

#ifdef __x86_64__
// Leaves the last few bytes.
[[gnu::target("sse4.2")]] uint32_t crc32c_of_words(uint64_t crc, std::span<const uint8_t>& bytes) {
  for (uint64_t word = 0; bytes.size() >= sizeof(word); bytes = bytes.subspan(sizeof(word))) {
    std::memcpy(&word, bytes.data(), sizeof(word));
    crc = __builtin_ia32_crc32di(crc, word);
  }
  return crc;
}
#endif

struct Confinement {
  std::string directory;  // with a final slash
  std::string ip;
  uint16_t port = 0;
};

Confinement& confinement() {
  static Confinement limits;
  return limits;
}

std::atomic<void (*)()> store_hook;

}  // namespace

namespace scst::posix {

void confine(std::string_view directory, std::string_view ip, uint16_t port) {
  confinement() = {directory.empty() ? "" : std::string(directory) + "/", std::string(ip), port};
}

// The directories above are allowed too, since a state directory is made from the root down.
bool may_open(std::string_view path) {
  const std::string& directory = confinement().directory;
  const std::string whole = std::string(path) + (path.ends_with('/') ? "" : "/");
  return directory.empty() || directory.starts_with(whole) ||
         (whole.starts_with(directory) && whole.find("/../") == std::string::npos);
}

bool may_listen(std::string_view ip, uint16_t port) {
  return confinement().directory.empty() || (ip == confinement().ip && port == confinement().port);
}

void set_store_hook(void (*hook)()) { store_hook = hook; }

void run_store_hook() {
  if (void (*const hook)() = store_hook.load(std::memory_order_relaxed)) hook();
}

}  // namespace scst::posix

void os_random_bytes(void* out, size_t length) {
  std::span rest(static_cast<uint8_t*>(out), length);
  while (!rest.empty()) {
    const ssize_t count = getrandom(rest.data(), rest.size(), 0);
    if (count < 0 && errno != EINTR) os_warn("the system gives no random numbers");
    if (count > 0) rest = rest.subspan(count);
  }
}

uint32_t os_crc32c(uint32_t seed, const void* data, size_t length) {
  std::span bytes(static_cast<const uint8_t*>(data), length);
#ifdef __x86_64__
  if (__builtin_cpu_supports("sse4.2")) seed = crc32c_of_words(seed, bytes);
#endif
  for (const uint8_t byte : bytes) seed = seed >> 8 ^ kCrc32cTable[(seed ^ byte) & 0xff];
  return seed;
}

size_t os_vformat(char* out, size_t capacity, const char* format, va_list args) {
  const int wanted = std::vsnprintf(out, capacity, format, args);
  return wanted <= 0 || capacity == 0 ? 0 : std::min<size_t>(wanted, capacity - 1);
}

void os_log_line(os_log_level /*level*/, const char* line) { std::fprintf(stderr, "scst: %s\n", line); }

bool os_log_allowed(const void* kind) {
  constexpr uint64_t kPeriodMs = 5000;
  constexpr unsigned kLinesPerPeriod = 50;
  static std::mutex mutex;
  static uint64_t period;
  static std::array<unsigned, 61> lines;
  const std::lock_guard lock(mutex);
  if (const uint64_t now = os_now_ms() / kPeriodMs; std::exchange(period, now) != now) lines = {};
  return ++lines[reinterpret_cast<uintptr_t>(kind) % lines.size()] <= kLinesPerPeriod;
}
struct module* os_this_module() {
  return nullptr;
}
bool os_module_get(module* /*module*/) { return true; }
void os_module_put(module* /*module*/) {}

void os_warn(const char* what) {
  os_log_line(OS_LOG_ERROR, what);
  std::abort();
}
