#pragma once

#include <string_view>

namespace wayfix {

/// A file that the build put into the program (cmake/Embed.cmake); empty if there is none of that name.
std::string_view embedded_file(std::string_view name);

}  // namespace wayfix
