#pragma once

#include <string>
#include <vector>

#include "io/support/input_error.hpp"

namespace wayfix {

/// Runs a program with no shell, and writes all that it prints to `log`. Returns its exit status, or 128 and
/// the signal that ended it. Throws std::system_error if it cannot be started.
int run_process(std::vector<std::string> command, const Path& log);

}  // namespace wayfix
