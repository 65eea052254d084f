#pragma once

namespace wayfix {

/// Of the library that is linked, such as "0.2.0".
const char* version();

}  // namespace wayfix
