#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>

namespace wayfix {

/// The number at `offset`, or zero where the bytes end before it does.
template <class Number>
Number number_at(std::string_view bytes, std::size_t offset, std::endian order = std::endian::little) {
  std::array<char, sizeof(Number)> raw{};
  if (offset <= bytes.size() && bytes.size() - offset >= raw.size())
    std::memcpy(raw.data(), bytes.data() + offset, raw.size());
  if (order != std::endian::native) std::reverse(raw.begin(), raw.end());
  return std::bit_cast<Number>(raw);
}

template <class Number>
Number big_endian_at(std::string_view bytes, std::size_t offset) {
  return number_at<Number>(bytes, offset, std::endian::big);
}

template <class Number>
void append_number(std::string& bytes, Number value, std::endian order = std::endian::little) {
  auto raw = std::bit_cast<std::array<char, sizeof(Number)>>(value);
  if (order != std::endian::native) std::reverse(raw.begin(), raw.end());
  bytes.append(raw.data(), raw.size());
}

}  // namespace wayfix
