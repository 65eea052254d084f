#pragma once

#include <cstdint>
#include <string>

namespace wayfix {

/// Something that went wrong with an input, when, and what was done about it.
struct Finding {
  /// Such as "outage" or "clock_step". docs/inputs-and-outputs.md lists them, and later releases may add
  /// more.
  std::string code;
  /// On the clock of the estimates.
  std::int64_t from_ns = 0;
  std::int64_t to_ns = 0;
  /// Whole sentences, for a user.
  std::string text;
};

}  // namespace wayfix
