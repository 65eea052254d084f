#pragma once

#include <CLI/CLI.hpp>

namespace wayfix {

/// Adds the command `wayfix demo`.
void add_demo(CLI::App& app);

}  // namespace wayfix
