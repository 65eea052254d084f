#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>
#include <vector>

namespace wayfix {

using Path = std::filesystem::path;

/// Input that cannot be used. The message has the file, the line, the cause and what to do.
class InputError : public std::runtime_error {
 public:
  /// `line` is 0 where there is none.
  InputError(const Path& file, std::size_t line, const std::string& cause, const std::string& remedy)
      : std::runtime_error(file.string() + (line > 0 ? ":" + std::to_string(line) : "") + ": " + cause +
                           ". " + remedy + ".") {}
};

/// What was wrong and could be worked around, in words for the user.
using Warnings = std::vector<std::string>;

}  // namespace wayfix
