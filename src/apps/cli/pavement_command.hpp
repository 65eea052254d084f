#pragma once

#include <CLI/CLI.hpp>

namespace wayfix {

/// `wayfix pavement`
void add_pavement(CLI::App& app);

}  // namespace wayfix
