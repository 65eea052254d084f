#pragma once

namespace wayfix {

/// The whole program. Returns 0 when done, 2 for wrong usage or unusable input, and 1 for anything else.
int run_program(int argc, const char* const* argv);

}  // namespace wayfix
