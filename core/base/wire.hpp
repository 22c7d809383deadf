// SPDX-License-Identifier: GPL-2.0
// Named, big-endian fields of wire formats:
//
//   constexpr BeField<2, 4> kLba;      // bytes 2 to 5
//   constexpr BitField<1, 3> kFua;     // byte 1, bit 3
//   uint32_t lba = load(cdb, kLba);
//
// With an array or a span of fixed size, bounds are checked at compile time. With any other span, bytes past the
// end read as zero and are not written, which is how SCSI cuts a reply to its allocation length.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <type_traits>

namespace scst {

template <size_t Offset, size_t Width>
struct BeField {
  static_assert(Width >= 1 && Width <= 8);
  using Value =
      std::conditional_t<Width == 1, uint8_t,
                         std::conditional_t<Width == 2, uint16_t, std::conditional_t<Width <= 4, uint32_t, uint64_t>>>;
  static constexpr size_t kOffset = Offset;
  static constexpr int kHighBit = -1;
};

template <size_t Offset, unsigned LowBit, unsigned Bits = 1>
struct BitField {
  static_assert(Bits >= 1 && LowBit + Bits <= 8);
  using Value = std::conditional_t<Bits == 1, bool, uint8_t>;
  static constexpr size_t kOffset = Offset;
  static constexpr int kHighBit = LowBit + Bits - 1;
  static constexpr uint8_t kMask = ((1U << Bits) - 1) << LowBit;
};

// For a field whose place is known only at run time.
[[nodiscard]] constexpr uint64_t load_be(std::span<const uint8_t> wire, size_t offset, size_t width) {
  uint64_t value = 0;
#pragma GCC unroll 8
  for (size_t i = offset; i < offset + width; ++i) value = value << 8 | (i < wire.size() ? wire[i] : 0);
  return value;
}

constexpr void store_be(std::span<uint8_t> wire, size_t offset, size_t width, uint64_t value) {
#pragma GCC unroll 8
  for (size_t i = 0; i < width; ++i) {
    if (offset + i < wire.size()) wire[offset + i] = static_cast<uint8_t>(value >> 8 * (width - 1 - i));
  }
}

template <typename Bytes, size_t End>
concept HasRoom = decltype(std::span(std::declval<Bytes&>()))::extent >= End;

template <size_t Offset, size_t Width, HasRoom<Offset + Width> Bytes>
[[nodiscard, gnu::flatten]] constexpr auto load(const Bytes& wire, BeField<Offset, Width> /*field*/) {
  return static_cast<typename BeField<Offset, Width>::Value>(load_be(wire, Offset, Width));
}

template <size_t Offset, size_t Width, HasRoom<Offset + Width> Bytes>
[[gnu::flatten]] constexpr void store(Bytes&& wire, BeField<Offset, Width> /*field*/, uint64_t value) {
  store_be(wire, Offset, Width, value);
}

template <size_t Offset, unsigned LowBit, unsigned Bits, HasRoom<Offset + 1> Bytes>
[[nodiscard]] constexpr auto load(const Bytes& wire, BitField<Offset, LowBit, Bits> field) {
  return static_cast<typename decltype(field)::Value>((load(wire, BeField<Offset, 1>{}) & field.kMask) >> LowBit);
}

template <size_t Offset, unsigned LowBit, unsigned Bits, HasRoom<Offset + 1> Bytes>
constexpr void store(Bytes&& wire, BitField<Offset, LowBit, Bits> field, unsigned value) {
  constexpr BeField<Offset, 1> kByte;
  store(wire, kByte, (load(wire, kByte) & ~field.kMask) | (value << LowBit & field.kMask));
}

}  // namespace scst
