#pragma once

#include <string_view>
#include "io/support/input_error.hpp"

namespace wayfix {

/// Watches XML go by, a piece at a time, and refuses what would make a parser's memory grow without bound.
class XmlGuard {
 public:
  explicit XmlGuard(Path file) : file_(std::move(file)) {}

  /// Throws InputError.
  void pass(std::string_view piece);

 private:
  Path file_;
  std::size_t line_ = 1;
  std::size_t run_ = 0;
  int depth_ = 0;
  char before_ = 0;
};

}  // namespace wayfix
