#pragma once

#include <CLI/CLI.hpp>

namespace wayfix {

/// `wayfix places build`, `import` and `fetch`.
void add_places(CLI::App& app);

}  // namespace wayfix
