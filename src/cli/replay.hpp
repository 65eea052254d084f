#pragma once

#include <functional>

#include "formats/recording.hpp"
#include "wayfix/localizer.hpp"

namespace wayfix {

/// Pushes a recording's samples in the order of time, as a live client would. `on_progress` gets the
/// share done. A frame that cannot be read is skipped with a warning; many are an InputError.
void replay(const Recording& recording, Localizer& localizer, bool decode_ahead, Warnings& warnings,
            const std::function<void(double)>& on_progress);

}  // namespace wayfix
