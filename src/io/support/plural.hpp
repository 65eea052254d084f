#pragma once

#include <string>
#include <string_view>

namespace wayfix {

/// The count and then the words, in which each "[one|many]" becomes the form that fits: "1 row was", "2 rows
/// were".
std::string counted(std::size_t count, std::string_view words);

}  // namespace wayfix
