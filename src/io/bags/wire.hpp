#pragma once

#include <stdexcept>

#include "io/support/bytes.hpp"

namespace wayfix {

/// The bytes ended before their fields did.
struct ShortRecord : std::runtime_error {
  ShortRecord() : std::runtime_error("a record ends early") {}
};

/// Reads one field after another: packed, as ROS 1 and MCAP write them, or aligned after a header, as CDR
/// does. Throws ShortRecord.
class Wire {
 public:
  explicit Wire(std::string_view bytes, bool is_cdr = false) : bytes_(bytes), is_cdr_(is_cdr) {
    if (!is_cdr) return;
    order_ = (number_at<std::uint8_t>(take(4), 1) & 1U) != 0 ? std::endian::little : std::endian::big;
    bytes_.remove_prefix(std::exchange(at_, 0));
  }

  template <class Number>
  Number number() {
    if (is_cdr_) take((sizeof(Number) - at_ % sizeof(Number)) % sizeof(Number));
    return number_at<Number>(take(sizeof(Number)), 0, order_);
  }

  std::string_view take(std::uint64_t size) {
    if (size > left()) throw ShortRecord();
    return bytes_.substr(std::exchange(at_, at_ + size), size);
  }

  /// After their count.
  std::string_view bytes() { return take(number<std::uint32_t>()); }
  std::string_view text() {
    const std::string_view whole = bytes();
    return whole.substr(0, whole.find('\0'));
  }

  [[nodiscard]] bool is_cdr() const { return is_cdr_; }
  [[nodiscard]] std::size_t left() const { return bytes_.size() - at_; }

 private:
  std::string_view bytes_;
  bool is_cdr_;
  std::endian order_ = std::endian::little;
  std::size_t at_ = 0;
};

}  // namespace wayfix
