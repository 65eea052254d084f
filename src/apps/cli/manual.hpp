#pragma once

#include <CLI/CLI.hpp>

namespace wayfix {

/// `wayfix manual`, which prints the man page or the shell's completion from the commands as they are
/// defined.
void add_manual(CLI::App& app);

}  // namespace wayfix
