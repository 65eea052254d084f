#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <string>

#include "io/support/input_error.hpp"

namespace wayfix {

/// A folder that is gone after the test.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  Path operator/(const Path& name) const { return root_ / name; }
  [[nodiscard]] const Path& root() const { return root_; }
  /// Makes the folders above it too.
  Path write(const Path& name, const std::string& content);

 private:
  Path root_;
};

/// The message of the InputError that `action` throws, or empty.
std::string input_error_of(const std::function<void()>& action);

/// $WAYFIX_DATA, or its default.
Path real_data();

/// Runs a tool of the system, with no shell. Returns its exit status.
int run_tool(std::vector<std::string> command);

}  // namespace wayfix
