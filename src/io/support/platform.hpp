#pragma once

#include "io/support/input_error.hpp"

// All that differs between Linux and macOS.
namespace wayfix {

/// A shared library by its name and major version, for `dlsym`. Throws std::runtime_error, which says that
/// `purpose` needs it.
void* load_library(const char* name, int major_version, const char* purpose);

Path own_program();

/// Those that this process may run on.
int usable_cores();

}  // namespace wayfix
