#pragma once

#include <string>
#include <vector>

#include "io/support/input_error.hpp"

namespace wayfix {

struct ProcessEnd {
  /// The exit status, or 128 and the signal that ended it.
  int status = 0;
  double cpu_s = 0;
};

/// Runs a program with no shell, and writes all that it prints to `log`. Throws std::system_error if it
/// cannot be started.
ProcessEnd run_process(std::vector<std::string> command, const Path& log);

Path own_program();

}  // namespace wayfix
