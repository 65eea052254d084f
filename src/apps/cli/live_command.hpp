#pragma once

#include <CLI/CLI.hpp>

namespace wayfix {

void add_live(CLI::App& app);

}  // namespace wayfix
