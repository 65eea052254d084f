#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>

namespace wayfix {

/// Input that cannot be used. The message has the file, the line, the cause and what to do.
class InputError : public std::runtime_error {
 public:
  /// `line` is 0 where there is none.
  InputError(const std::filesystem::path& file, std::size_t line, const std::string& cause,
             const std::string& remedy)
      : std::runtime_error(file.string() + (line > 0 ? ":" + std::to_string(line) : "") + ": " + cause +
                           ". " + remedy + ".") {}
};

}  // namespace wayfix
