#pragma once

#include <functional>
#include <string>
#include <vector>
#include "support/files.hpp"

namespace wayfix {

/// A parser under test, for the property tests and for libFuzzer.
struct ParserTarget {
  std::string name;
  std::vector<std::string> seeds;
  /// Gets a file. It may throw InputError; it returns false if something invalid came out.
  std::function<bool(const Path&)> parse;

  /// False unless the bytes give valid samples or an InputError.
  [[nodiscard]] bool survives(const std::string& bytes, Scratch& scratch) const;
};

std::vector<ParserTarget> parser_targets();

}  // namespace wayfix
