#pragma once

#include <CLI/CLI.hpp>

namespace wayfix {

void add_serve(CLI::App& app);

}  // namespace wayfix
