#pragma once

#include <CLI/CLI.hpp>

namespace wayfix {

void add_batch(CLI::App& app);

}  // namespace wayfix
