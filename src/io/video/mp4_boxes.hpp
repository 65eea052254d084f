#pragma once

#include <string>
#include "io/support/input_error.hpp"

namespace wayfix {

/// The content of the box `name` in an MP4's user data, which FFmpeg does not give out. Empty if there is
/// none.
std::string read_user_box(const Path& file, std::string_view name);

}  // namespace wayfix
