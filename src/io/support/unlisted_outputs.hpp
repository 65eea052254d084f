#pragma once

#include "io/support/input_error.hpp"

// Releases 0.1.0 and 0.2.0 kept no ledger of their outputs. In a folder without one, a file counts as
// wayfix's if the folder's own summary says that a command wrote that name, and the file begins as that
// output does.

namespace wayfix {

/// The files and folders that the summaries in this folder vouch for.
std::vector<Path> unlisted_output_names(const Path& folder);

/// `file` is a path within the folder.
bool looks_like_output(const Path& folder, const Path& file);

}  // namespace wayfix
